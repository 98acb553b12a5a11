"""Write the Wigley hull of the `ship` example, as an STL with no deck."""

from pathlib import Path

import numpy as np
import pyvista

LENGTH, BEAM, DRAFT, FREEBOARD = 3.0, 0.3, 0.1875, 0.125

x, z = np.meshgrid(
    np.linspace(-LENGTH / 2, LENGTH / 2, 41), [*np.linspace(-DRAFT, 0, 13), FREEBOARD]
)
y = BEAM / 2 * (1 - (2 * x / LENGTH) ** 2) * (1 - (np.minimum(z, 0) / DRAFT) ** 2)
side = pyvista.StructuredGrid(x, y, z).extract_surface(algorithm=None).triangulate()
side = side.remove_cells(~side.points[side.regular_faces, 1].any(axis=1))
hull = side + side.reflect((0, 1, 0), point=(0, 0, 0)).flip_faces()
hull = hull.flip_faces() if hull.cell_normals[:, 2].mean() > 0 else hull
hull.save(Path(__file__).parent.parent / "fefloat" / "examples" / "wigley.stl")
