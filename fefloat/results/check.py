"""A case's survey, with its picture."""

import tempfile
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

from fefloat.case import Case
from fefloat.errors import RunError
from fefloat.parallel import Comm, on_root, together
from fefloat.results.fields import FieldFiles
from fefloat.results.picture import draw_mesh, drawing_defects
from fefloat.setup.preparation import Setup
from fefloat.simulation.survey import freed_tank, survey

if TYPE_CHECKING:
    from fefloat.simulation.tank import Tank


def check(
    case: Case,
    *,
    picture: str | PathLike[str] | None = None,
    mesh: bool = True,
    comm: Comm = MPI.COMM_WORLD,
) -> dict[str, Any]:
    """The repairs, mass properties, hydrostatics, mesh and warnings of a case, as plain values.

    The mesh, or a defect of a body's surface, is drawn into the PNG file `picture`, if that is
    given. Without `mesh`, the values that need one are None.
    """
    with drawing_defects(picture if comm.rank == 0 else None):
        setup = Setup.of(case, comm)
    tank = freed_tank(setup, comm) if mesh else None
    report = survey(setup, tank)
    report["picture"] = None
    if picture and tank:
        try:
            _draw(tank, Path(picture))
            report["picture"] = str(picture)
        except (RunError, OSError) as error:
            report["warnings"].append(f"the mesh was not drawn: {error}")
    return report


def _draw(tank: "Tank", picture: Path) -> None:
    comm = tank.flow.grid.comm
    fields = tank.instruments.at_vertices()
    with tempfile.TemporaryDirectory() as own:
        folder = Path(comm.bcast(own))
        with together(comm):
            file = FieldFiles(folder, comm.rank, comm.size).write(0.0, fields)
        on_root(comm, lambda: draw_mesh(file, picture))
