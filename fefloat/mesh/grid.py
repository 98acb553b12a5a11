"""The mesh spread over the ranks, with the function spaces and the quadrature that all share."""

import functools
import math
from collections.abc import Iterable
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl

import fefloat.fem  # noqa: F401  (loads MPI ahead of DOLFINx)

# isort: split
from dolfinx import fem, graph, io, la, mesh

from fefloat.arrays import Flags, Floats, Ints
from fefloat.fem.assembly import LinearForm
from fefloat.fem.dofs import linear_parents, node_count
from fefloat.fem.kernel import declare_bending
from fefloat.geometry.meshdata import EDGES, SURFACE, MeshData
from fefloat.geometry.rails import Rails
from fefloat.geometry.solid import area_vectors
from fefloat.mesh.clusters import clusters_of
from fefloat.parallel import Comm


class Grid:
    """A DOLFINx mesh with named boundary patches. Only rank 0 needs to pass `data`.

    Velocities are discontinuous P1, with their nodes at the points of the one cell rule `dx`.
    Their mass matrix is then diagonal, and the gradient of a pressure is a velocity, on curved
    cells too. The dofs of a discontinuous space are numbered cell by cell.
    """

    def __init__(self, comm: Comm, data: MeshData | None) -> None:
        self.comm = comm
        self.mesh, self.patches = _distribute(comm, data)
        numbers = self.mesh.topology.original_cell_index
        self.layers: dict[str, Flags] = {
            name: np.isin(numbers, cells)
            for name, cells in comm.bcast(data and data.layers).items()
        }
        """The thin cells on a body and at its edges, by its patch."""
        self.in_layers: Flags = np.any([np.zeros(len(numbers)), *self.layers.values()], axis=0)
        self.dim = dim = self.mesh.topology.dim
        self.dx = ufl.dx(self.mesh, degree=2)

        nodal = _element_at_quadrature_points(self.mesh.basix_cell())
        self.point_space = fem.functionspace(self.mesh, nodal)
        corners = basix.geometry(self.mesh.basix_cell())
        self.at_corners: Floats = nodal.basix_element.tabulate(0, corners)[0, :, :, 0]
        """The matrix from a cell's values at the velocity's nodes to those at its corners."""
        self.velocity_space = fem.functionspace(self.mesh, basix.ufl.blocked_element(nodal, (dim,)))
        self.cell_space = fem.functionspace(self.mesh, ("DG", 0))
        self.linear_space = fem.functionspace(self.mesh, ("Lagrange", 1))
        self.pressure_space = fem.functionspace(self.mesh, ("Lagrange", 2))
        self.geometry_space = fem.functionspace(
            self.mesh, self.mesh.ufl_domain().ufl_coordinate_element()
        )

        self.x: Floats = self.mesh.geometry.x
        self.corners: Ints = self.mesh.geometry.dofmaps[0][:, : dim + 1]
        """The rows of `x` at the corners of each cell."""
        self.vertex_nodes = self.nodes_of(self.linear_space)
        """The row of `x` at each dof of the linear space."""
        self.numbers: Ints = self.mesh.geometry.input_global_indices
        """The point of the whole mesh's data at each row of `x`."""
        self.rails: dict[str, Rails] = comm.bcast(data and data.rails)
        if SURFACE in self.patches:
            declare_bending(self.mesh, self._bending())
        self.clusters: Ints | None = None
        """On a mesh with thin cells, a label that the vertices across them share."""
        if self.layers:
            self.clusters = comm.bcast(data and clusters_of(data))[self.numbers[self.vertex_nodes]]
        self.owned_cells: int = self.mesh.topology.index_map(dim).size_local
        self.cell_count: int = self.mesh.topology.index_map(dim).size_global
        self._vertex_volumes = LinearForm(ufl.TestFunction(self.linear_space) * self.dx)
        self.note_moved()

    @property
    def height(self) -> Any:
        """The upward coordinate, in UFL."""
        return ufl.SpatialCoordinate(self.mesh)[self.dim - 1]

    def note_moved(self) -> None:
        """Bring `vertices` and `vertex_volumes` up to date with `x`."""
        self.vertices: Floats = self.x.take(self.vertex_nodes, axis=0)[:, : self.dim]
        """The position of each dof of the linear space."""
        self.vertex_volumes = self._vertex_volumes().copy()
        """The integral of each of its basis functions."""

    def constant(self, value: float | Floats = 0.0) -> fem.Constant:
        """A number in a form that can change without compiling the form again."""
        return fem.Constant(self.mesh, np.array(value, dtype=np.float64))

    def facets(self, patches: Iterable[str]) -> Ints:
        """This rank's facets on some patches."""
        return np.concatenate([np.zeros(0, np.int32), *(self.patches[name] for name in patches)])

    def dofs_on(self, space: fem.FunctionSpace, facets: Ints) -> Flags:
        """Which nodes of a continuous space, ghosts included, lie on any rank's `facets`."""
        return _on_any_rank(space, fem.locate_dofs_topological(space, self.dim - 1, facets))

    def dofs_with(self, space: fem.FunctionSpace, patch: str) -> Flags:
        """The same for a patch, with the nodes of its layers."""
        cells = self.layers.get(patch, np.zeros(0, int))
        in_layers = _on_any_rank(space, space.dofmap.list[cells])
        return self.dofs_on(space, self.patches[patch]) | in_layers

    def _bending(self) -> Flags:
        """The cells with an edge on the water's surface, or one that follows a sliding hull."""
        space = self.pressure_space
        bends = self.dofs_on(space, self.patches[SURFACE])
        for name in (name for name, rails in self.rails.items() if rails.slides):
            bends |= np.isin(self.numbers[self.nodes_of(space)], self.rails[name].ties[:, 0])
        return np.asarray(bends[space.dofmap.list[:, self.dim + 1 :]].any(axis=1))

    def nodes_on(self, facets: Ints, space: fem.FunctionSpace | None = None) -> Ints:
        """The rows of `x`, or a space's dofs, on some boundary facets, in their element's order."""
        geometry, cells = self.mesh.geometry, self.cells_on(facets)
        layout = space.dofmap.dof_layout if space else geometry.cmaps[0].create_dof_layout()
        nodes = space.dofmap.list if space else geometry.dofmaps[0]
        local = [layout.entity_closure_dofs(self.dim - 1, side) for side in range(self.dim + 1)]
        sides = self.mesh.topology.connectivity(self.dim, self.dim - 1).array
        which = np.argmax(sides.reshape(-1, self.dim + 1)[cells] == facets[:, None], axis=1)
        return np.asarray(nodes[cells[:, None], np.array(local)[which]])

    def touch_thin_cells(self, facets: Ints) -> Flags:
        """Which of some boundary facets share a vertex with one."""
        dofs = self.linear_space.dofmap.list
        is_thin = _on_any_rank(self.linear_space, dofs[self.in_layers])
        return np.asarray(is_thin[self._on(facets, dofs)].any(axis=1))

    def nodes_of(self, space: fem.FunctionSpace) -> Ints:
        """The row of `x` at each node of the linear space or of the geometry's space."""
        dofs, nodes = space.dofmap.list, np.zeros(node_count(space), np.int32)
        nodes[dofs] = self.mesh.geometry.dofmaps[0][:, : dofs.shape[1]]
        return nodes

    def pointwise(self, expression: Any, degree: int = 2, cells: Ints | None = None) -> LinearForm:
        """The form that gives an expression's values at the velocity's nodes.

        With a higher `degree`, it gives those of the expression's projection, cell by cell.
        If `cells` are given, it is zero on all others.
        """
        test = ufl.TestFunction(self.velocity_space if expression.ufl_shape else self.point_space)
        return self.summed(ufl.inner(expression, test), degree, cells)

    def cellwise(self, expression: Any) -> LinearForm:
        """The form that gives the mean of a scalar expression on each cell."""
        return self.summed(expression * ufl.TestFunction(self.cell_space) / (self.dim + 1))

    def summed(self, integrand: Any, degree: int = 2, cells: Ints | None = None) -> LinearForm:
        """The form that sums an integrand over the velocity's nodes, whatever the cells' sizes."""
        per_node = math.factorial(self.dim + 1) / abs(ufl.JacobianDeterminant(self.mesh))
        form = integrand * per_node * self.dx(degree=degree)
        return LinearForm(form if cells is None else (form, cells))

    def cell_mean(self, values: Floats) -> Floats:
        """The mean on each cell of a scalar given at the velocity's nodes."""
        return values.reshape(-1, self.dim + 1) @ np.full(self.dim + 1, 1 / (self.dim + 1))

    def to_quadratic(self, values: Floats) -> Floats:
        """An array of the linear space as one of the pressure's space."""
        return np.asarray(values[self._parents].mean(axis=0))

    @functools.cached_property
    def _parents(self) -> Ints:
        return linear_parents(self.pressure_space, self.linear_space)

    def by_cell(self, values: Floats, space: fem.FunctionSpace) -> Floats:
        """An array of `space` as (cell, node, component)."""
        return values.reshape(-1, space.dofmap.bs)[space.dofmap.list]

    @property
    def cell_size(self) -> Any:
        """The edge of the regular simplex with the cell's volume, to the power `dim`, in UFL."""
        return abs(ufl.JacobianDeterminant(self.mesh)) * math.sqrt(2**self.dim / (self.dim + 1))

    @property
    def area_per_volume(self) -> Any:
        """A facet's, per its cell's, in UFL. It is `dim` over the cell's height."""
        area = ufl.classes.FacetJacobianDeterminant(self.mesh)
        return self.dim * abs(area / ufl.JacobianDeterminant(self.mesh))

    def cells_on(self, facets: Ints) -> Ints:
        """The cell of each of some boundary facets."""
        cells = self.mesh.topology.connectivity(self.dim - 1, self.dim)
        return np.asarray(cells.array[cells.offsets[facets]])

    def aspects(self) -> Floats:
        """Each cell's longest edge over its least height, as if it were straight."""
        corners = self.x[self.corners, : self.dim]
        slopes = np.linalg.inv(corners[:, 1:] - corners[:, :1])
        slopes = np.concatenate([slopes, slopes.sum(axis=2, keepdims=True)], axis=2)
        edges = np.diff(corners[:, EDGES[self.dim]], axis=2)[:, :, 0]
        longest = np.linalg.norm(edges, axis=2).max(axis=1)
        return np.asarray(longest * np.linalg.norm(slopes, axis=1).max(axis=1))

    def heights_on(self, facets: Ints) -> Floats:
        """Those of the cells on some boundary facets."""
        cells, volumes = (
            self.cells_on(facets),
            self.cellwise(abs(ufl.JacobianDeterminant(self.mesh))),
        )
        bases = self.x[self._on(facets, self.corners)]
        areas = math.factorial(self.dim - 1) * np.linalg.norm(area_vectors(bases), axis=1)
        return np.asarray(volumes()[cells] / areas)

    def _on(self, facets: Ints, at_corners: Ints) -> Ints:
        """From numbers at each cell's corners, those at the corners of some boundary facets."""
        sides, cells = (
            self.mesh.topology.connectivity(self.dim, self.dim - 1),
            self.cells_on(facets),
        )
        is_on = sides.array.reshape(-1, self.dim + 1)[cells] != facets[:, None]
        return at_corners[cells][is_on].reshape(-1, self.dim)

    @property
    def barycentric_gradients(self) -> list[Any]:
        """For each corner of a cell, in UFL: the normal of the opposite facet over its height."""
        inverse = ufl.JacobianInverse(self.mesh)
        gradients = [inverse[row, :] for row in range(self.dim)]
        return [-sum(gradients[1:], gradients[0]), *gradients]


def _on_any_rank(space: fem.FunctionSpace, dofs: Ints) -> Flags:
    marks = la.vector(space.dofmap.index_map)
    marks.array[dofs] = 1
    marks.scatter_reverse(la.InsertMode.add)
    marks.scatter_forward()
    return np.asarray(marks.array > 0)


def _distribute(comm: Comm, data: MeshData | None) -> tuple[mesh.Mesh, dict[str, Ints]]:
    dim, width, names = comm.bcast(data and (data.dim, data.cells.shape[1], list(data.patches)))
    if comm.rank or data is None:
        nothing = np.zeros((0, dim), np.int64)
        data = MeshData(
            np.zeros((0, dim)), np.zeros((0, width), np.int64), dict.fromkeys(names, nothing)
        )
    cell, degree = ("triangle", "tetrahedron")[dim - 2], 1 if width == dim + 1 else 2
    domain = ufl.Mesh(basix.ufl.element("Lagrange", cell, degree, shape=(dim,)))
    partitioner = (
        mesh.create_cell_partitioner(mesh.GhostMode.shared_facet, 2) if comm.size > 1 else None
    )
    result = mesh.create_mesh(comm, data.cells, domain, data.points, partitioner)
    result.topology.create_connectivity(dim - 1, dim)
    result.topology.create_entity_permutations()

    facets = np.concatenate(list(data.patches.values())).astype(np.int64)
    numbers = np.repeat(
        np.arange(len(names), dtype=np.int32), [len(f) for f in data.patches.values()]
    )
    facets, numbers = io.distribute_entity_data(result, dim - 1, facets, numbers)
    tags = mesh.meshtags_from_entities(
        result, dim - 1, graph.adjacencylist(facets.astype(np.int32)), numbers
    )
    mine = tags.indices < result.topology.index_map(dim - 1).size_local
    return result, {name: tags.indices[mine & (tags.values == n)] for n, name in enumerate(names)}


@functools.cache
def _element_at_quadrature_points(cell: basix.CellType) -> Any:
    points, _ = basix.make_quadrature(cell, 2)
    count, dim = np.shape(points)
    entities = basix.topology(cell)[:-1]
    return basix.ufl.custom_element(
        cell,
        [],
        np.eye(count),
        [[np.zeros((0, dim)) for _ in row] for row in entities] + [[np.asarray(points)]],
        [[np.zeros((0, 1, 0, 1)) for _ in row] for row in entities]
        + [[np.eye(count).reshape(count, 1, count, 1)]],
        0,
        basix.MapType.identity,
        basix.SobolevSpace.L2,
        True,
        1,
        1,
    )
