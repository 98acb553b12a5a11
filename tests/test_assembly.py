"""The SIMD kernels against DOLFINx's own assembly, for every form that a run builds."""

from unittest import mock

import numpy as np
import pytest
import ufl
from mpi4py import MPI  # noqa: F401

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
SOLID = {
    "domain": {"min": [-1, -1, -1], "max": [1, 1, 1]},
    "fluid": {"density": 1},
    "body": [{"shape": "sphere", "radius": 0.4, "density": 0, "velocity": [1, 0, 0]}],
    "mesh": {"refine": 0.3},
    "time": {"end": 1},
}


def reference(grid, forms, scratch):
    """Each form's parts, summed by DOLFINx. One compilation serves them all."""
    compiled = []
    for form in forms:
        whole = 0
        tagged = [facets for _, facets in form.parts if facets is not None]
        facets = np.concatenate([np.zeros(0, np.int32), *tagged])
        numbers = np.repeat(np.arange(len(tagged), dtype=np.int32), [len(each) for each in tagged])
        entities = [
            (
                n,
                fem.compute_integration_domains(
                    fem.IntegralType.exterior_facet, grid.topology, facets[numbers == n]
                ),
            )
            for n in range(len(tagged))
        ]
        number = 0
        for part, where in form.parts:
            if where is not None:
                part = ufl.Form(
                    [
                        i.reconstruct(subdomain_id=number, subdomain_data=entities)
                        for i in part.integrals()
                    ]
                )
                number += 1
            whole += part
        options = {"cache_dir": scratch, "cffi_extra_compile_args": ["-O0", "-g0"]}
        compiled.append(fem.form(whole, jit_options=options))
    return compiled


@pytest.mark.parametrize("table", [FLAT, SOLID], ids=["2D", "3D"])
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

    for form, compiled in zip(forms, reference(simulation.mesh, forms, tmp_path), strict=True):
        if isinstance(form, assembly.LinearForm):
            ours, theirs = form(), fem.assemble_vector(compiled).array
        else:
            form.assemble()
            ours, theirs = (
                form.matrix.convert("dense", type(form.matrix)()).getDenseArray(),
                fem.assemble_matrix(compiled).to_dense(),
            )
            compared = ~np.eye(len(theirs), dtype=bool) & ~form.fixed & ~form.fixed[:, None]
            assert (
                np.sum(~np.isclose(np.diag(ours), np.diag(theirs), rtol=1e-7, atol=0)) <= 1
            )  # The anchor.
            ours, theirs = ours[compared], theirs[compared]
        assert abs(ours - theirs).max() <= 1e-8 * abs(theirs).max()
