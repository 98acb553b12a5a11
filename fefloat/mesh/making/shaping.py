"""From cells that are about as tall as wide to the finished mesh."""

from dataclasses import replace

from fefloat.geometry.meshdata import MeshData
from fefloat.mesh.making.curving import finished
from fefloat.mesh.making.grading import graded
from fefloat.mesh.making.layers import layered
from fefloat.mesh.making.splitting import Cells
from fefloat.mesh.sizes.field import SizeField


def shaped(cells: Cells, field: SizeField, by_mmg: bool) -> MeshData:
    """Flat at the surface, at edges and at walls. Halving alone takes more cells, but is safe."""
    if field.plan.sizes.is_fitted:
        return _fitted(cells.to_data(may_bend=True), field)
    if field.plan.sizes.band:
        from fefloat.mesh.making.flattening import flattened, halved  # Only the helper loads MMG.

        cells = (flattened if by_mmg else halved)(cells, field)
    return layered(graded(finished(cells.to_data(), field.plan), field), field)


def _fitted(laid: MeshData, field: SizeField) -> MeshData:
    from fefloat.mesh.making.rails import railed

    coarse = finished(laid, field.plan)
    fine = layered(graded(coarse, field), field)
    fine = replace(Cells.of(fine).to_data(may_bend=True), layers=fine.layers)
    return railed(fine, coarse, laid.points, field.plan)
