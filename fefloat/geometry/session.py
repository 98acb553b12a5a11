"""A quiet gmsh session, and its meshes as arrays. Only the helper process starts one."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.errors import RunError
from fefloat.text import read_text

try:
    import gmsh
except OSError as error:
    raise RunError(
        f"gmsh cannot load a system library: {error}. On Debian or Ubuntu: apt-get install "
        "libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1"
    ) from None

__all__ = ["gmsh"]

occ = gmsh.model.occ


@contextmanager
def session() -> Iterator[None]:
    """An empty model with gmsh's default options. Its complaints become `ValueError`."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    set_options({"General.Terminal": 0, "General.NumThreads": 1, "General.AbortOnError": 2})
    set_options({"General.NoPopup": 1})  # A script that asks for a value gets its default.
    try:
        yield
    except Exception as error:
        if type(error) is not Exception:
            raise
        raise ValueError(f"makes gmsh fail: {error}") from None
    finally:
        gmsh.finalize()


def is_msh(path: Path) -> bool:
    """Whether a file starts as a mesh. gmsh would run any other as a script."""
    with path.open("rb") as stream:
        return stream.read(11).startswith((b"$MeshFormat", b"$NOD"))


def merge_msh(path: Path) -> None:
    """Load a mesh from a copy, since gmsh would also run an `.opt` file that lies beside it."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copyfile(path, f"{folder}/mesh.msh"))
        if not is_msh(copy):
            copy.write_text(read_text(path).lstrip(), "utf-8")
        if not is_msh(copy):
            raise ValueError("does not start with $MeshFormat. Save it again from gmsh as .msh")
        gmsh.merge(str(copy))


def set_options(options: dict[str, float]) -> None:
    """Set gmsh's numerical options."""
    for name, value in options.items():
        gmsh.option.setNumber(name, value)


def nodes() -> Floats:
    """The coordinates of the mesh's nodes, indexed by their tags."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    points = np.zeros((int(tags.max(initial=0)) + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    return points


def elements(dim: int, entity: int = -1) -> Ints:
    """The node tags of the simplices on one entity or on all, corners first."""
    types, tags, connectivity = gmsh.model.mesh.getElements(dim, entity)
    kinds = [gmsh.model.mesh.getElementProperties(kind) for kind in types]
    if len(kinds) != 1 or kinds[0][5] != dim + 1 or kinds[0][2] > 2:
        found = ", ".join(kind[0] for kind in kinds) or "nothing"
        raise ValueError(f"has {found} where first- or second-order {dim}D simplices belong")
    return np.asarray(connectivity[0], np.int64).reshape(len(tags[0]), -1)
