"""Runs MMG in no more memory than a mesh needs.

Left to itself, it clears room for a million points, which takes longer than making a small mesh.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

_FEW_POINTS = 3_000
_MEGABYTES = 80
_SURELY_HELD = 15_000
"""The points for which that much memory has room to spare, so that the limit changes nothing."""


def run_mmg(kind: type, points: int, load: Callable[[Any], None], **options: float) -> Any:
    """A mesh of one of mmgpy's kinds, which `load` has given that many points, remeshed."""

    def remeshed(mesh: Any) -> Any:
        load(mesh)
        mesh.remesh(**options, verbose=-1)
        return mesh

    if points <= _FEW_POINTS:
        with suppress(RuntimeError):
            mesh = remeshed(_limited(kind()))
            if len(mesh.get_vertices()) <= _SURELY_HELD:
                return mesh
    return remeshed(kind())


def _limited(empty: Any) -> Any:
    """The limit has to come before the points, and mmgpy takes it only in a call to remesh."""
    with suppress(RuntimeError):
        empty.remesh(mem=_MEGABYTES, verbose=-1)
    return empty
