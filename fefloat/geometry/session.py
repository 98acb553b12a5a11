"""A quiet gmsh session, and its meshes as arrays."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from fefloat.arrays import Floats, Ints
from fefloat.errors import RunError

try:
    import gmsh
except OSError as error:
    raise RunError(
        f"gmsh cannot load a system library: {error}. On Debian or Ubuntu: apt-get install "
        "libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1"
    ) from None

__all__ = ["elements", "gmsh", "nodes", "session", "set_options"]


@contextmanager
def session() -> Iterator[None]:
    """An empty model with gmsh's default options, whatever the user's own settings are."""
    ours = not gmsh.isInitialized()
    if ours:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        _restore_signal_handlers()
    set_options({"General.Terminal": 0, "General.NumThreads": 1, "General.AbortOnError": 2})
    gmsh.model.add("fefloat")
    try:
        yield
    finally:
        if ours:
            gmsh.finalize()
        else:
            gmsh.model.remove()


def _restore_signal_handlers() -> None:
    """Starting gmsh resets them, and SIGTERM would then end a run with no checkpoint."""
    if threading.current_thread() is threading.main_thread():
        for number in signal.valid_signals():
            if (handler := signal.getsignal(number)) not in (None, signal.SIG_DFL):
                signal.signal(number, handler)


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
        raise ValueError(f"it has {found} where first- or second-order {dim}D simplices belong")
    return np.asarray(connectivity[0], np.int64).reshape(len(tags[0]), -1)
