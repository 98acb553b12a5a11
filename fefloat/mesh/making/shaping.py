"""From cells that are about as tall as wide to the finished mesh."""

from fefloat.geometry.meshdata import MeshData
from fefloat.mesh.making.curving import finished
from fefloat.mesh.making.grading import graded
from fefloat.mesh.making.layers import layered
from fefloat.mesh.making.splitting import Cells
from fefloat.mesh.making.waterlines import cut_at_waterlines
from fefloat.mesh.sizes.field import SizeField


def shaped(cells: Cells, field: SizeField, by_mmg: bool) -> MeshData:
    """Flat at the surface, at edges and at walls. Halving alone takes more cells, but is safe."""
    sizes = field.plan.sizes
    if sizes.has_flat_cells:
        from fefloat.mesh.making.flattening import flattened, halved  # Only the helper loads MMG.

        cells = (flattened if by_mmg else halved)(cells, field)
    laid = cells.to_data(may_bend=sizes.is_fitted)
    coarse = finished(laid, field.plan)
    cells, slides = Cells.of(coarse), sizes.is_fitted and not sizes.is_linearised
    cells = cut_at_waterlines(cells, field.plan) if slides else cells
    fine = layered(graded(cells, field), field)
    if sizes.is_fitted:
        from fefloat.mesh.making.rails import railed

        return railed(fine, coarse, laid.points, field.plan)
    return fine.to_data() if fine.births else coarse
