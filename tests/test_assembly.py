"""The SIMD kernels against DOLFINx's own assembly, for every form that a run builds."""

from unittest import mock

import numpy as np
import pytest
import ufl
from scipy.sparse import bsr_array

# isort: split
from dolfinx import fem

import fefloat
from fefloat.fem import assembly

TANK = {
    "fluid": {"density": 1000, "viscosity": 5},
    "air": {"density": 1, "viscosity": 0.1},
    "time": {"end": 1},
}
FLAT = TANK | {
    "domain": {"min": [0, -0.5], "max": [4, 0.4]},
    "surface": {"level": 0, "tension": 0.07},
    "body": [{"shape": "ellipse", "semi_axes": [0.2, 0.1], "density": 400, "position": [2, 0]}],
    "waves": {"height": 0.05, "period": 1, "maker": "relaxation", "absorber": "active"},
    "mesh": {"refine": 0.25},
}
TURBULENT = {
    "domain": {"min": [-9, -9], "max": [9, 9], "roughness": 0.01},
    "fluid": {"density": 1000, "viscosity": 1e-3},
    "body": [{"shape": "box", "size": [3, 2], "density": 400, "velocity": [1, 0]}],
    "mesh": {"refine": 0.15},
    "time": {"end": 1},
}
SOLID = {
    "domain": {"min": [-1, -1, -1], "max": [1, 1, 1]},
    "fluid": {"density": 1},
    "body": [{"shape": "sphere", "radius": 0.4, "density": 0, "velocity": [1, 0, 0]}],
    "mesh": {"refine": 0.45},
    "time": {"end": 1},
}


def by_dolfinx(mesh, part, facets, scratch):
    """One part of a form, as a dense array."""
    if facets is not None:
        kind = fem.IntegralType.exterior_facet
        entities = [(0, fem.compute_integration_domains(kind, mesh.topology, facets))]
        part = ufl.Form(
            [i.reconstruct(subdomain_id=0, subdomain_data=entities) for i in part.integrals()]
        )
    options = {"cache_dir": scratch, "cffi_extra_compile_args": ["-O0", "-g0"]}
    form = fem.form(part, jit_options=options)
    return (
        fem.assemble_vector(form).array if form.rank == 1 else fem.assemble_matrix(form).to_dense()
    )


@pytest.mark.parametrize("table", [FLAT, TURBULENT, SOLID], ids=["2D", "turbulent", "3D"])
def test_every_kernel_agrees_with_dolfinx(table, tmp_path):
    forms, build = [], assembly._Form.__init__

    def note(form, parts):
        build(form, parts)
        forms.append(form)

    with mock.patch.object(assembly._Form, "__init__", note):
        simulation = fefloat.Simulation(fefloat.Case.from_table(table))
        for _ in range(3):
            simulation.step()
    assert len(forms) > 15
    random = np.random.default_rng(0)
    for function in {
        each for form in forms for part, _ in form.parts for each in part.coefficients()
    }:
        values = function.x.array
        values += 0.1 * (abs(values).max() or 1) * random.random(len(values))

    for form in forms:
        theirs = sum(by_dolfinx(simulation.mesh, *part, tmp_path) for part in form.parts)
        if isinstance(form, assembly.LinearForm):
            ours = form()
        elif isinstance(form, assembly.BlockForm):
            form.assemble()
            ours = bsr_array((form.blocks, form.neighbours, form.starts)).toarray()
        else:
            form.assemble()
            ours = form.matrix.convert("dense", type(form.matrix)()).getDenseArray()
            anchors = ~np.isclose(np.diag(ours), np.diag(theirs), rtol=1e-7, atol=0)
            assert anchors.sum() <= 1
            compared = ~np.eye(len(theirs), dtype=bool) & ~form.fixed & ~form.fixed[:, None]
            ours, theirs = ours[compared], theirs[compared]
        assert abs(ours - theirs).max() <= 1e-8 * abs(theirs).max()
