"""The SIMD kernels against DOLFINx's own assembly, for every form that a run builds."""

import ast
import inspect
import linecache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import ufl
from mpi4py import MPI  # noqa: F401  (loads MPI ahead of DOLFINx)
from scipy.sparse import bsr_array

# isort: split
from dolfinx import fem

import fefloat
from fefloat.fem import assembly


def cases(dim):
    """Between them they build every form, on a curved mesh and on a straight one."""
    curved = {"shape": "ellipse" if dim == 2 else "ellipsoid", "semi_axes": [0.3, 0.2, 0.2][:dim]}
    flume = {
        "domain": {"min": [0, *[-0.5] * (dim - 1)], "max": [3, *[0.4] * (dim - 1)]},
        "fluid": {"density": 1000, "viscosity": 3000},
        "air": {"density": 1, "viscosity": 0.1},
        "surface": {"level": 0, "tension": 0.07},
        "body": [curved | {"density": 400, "position": [1.5, 0, 0][:dim]}],
        "waves": {"height": 0.05, "period": 1, "maker": "relaxation", "absorber": "active"},
        "mesh": {"refine": 0.25 if dim == 2 else 0.15},
    }
    turbulent = {
        "domain": {"min": dim * [-9], "max": dim * [9], "roughness": 0.01},
        "fluid": {"density": 1000, "viscosity": 1e-3},
        "body": [
            {"shape": "box", "size": [3, 2, 2][:dim], "density": 400, "velocity": [1, 0, 0][:dim]}
        ],
        "mesh": {"refine": 0.15},
    }
    sea = {"sea": {"depth": 1}, "waves": {"height": 0.05, "period": 1}, "fluid": {"viscosity": 0}}
    fitted = sea | {key: flume[key] for key in ("body", "mesh")}
    boat = {"shape": "box", "size": [1, 0.2, 0.2][:dim], "density": 400}
    towed = {"sea": {"depth": 1, "speed": 1}, "body": [boat], "mesh": {"refine": 0.15}}
    on_floor = {"size": dim * [0.2], "position": [*[2, 0][: dim - 1], -0.4], "free": []}
    flume["body"] = [*flume["body"], {"name": "base", "shape": "box", **on_floor}]
    tables = flume, turbulent, fitted, towed
    return [fefloat.Case.from_table(table | {"time": {"end": 1}}) for table in tables]


def places_that_build_forms():
    """As pairs of a file and the lines of a call in it."""
    makers = {
        "LinearForm",
        "BilinearForm",
        "BlockForm",
        "Totals",
        "WallLoad",
        "pointwise",
        "cellwise",
        "summed",
    }
    for path in Path(fefloat.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call):
                name = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
                if name in makers and (name[0].isupper() or isinstance(node.func, ast.Attribute)):
                    yield str(path), range(node.lineno, node.end_lineno + 1)


def by_dolfinx(mesh, part, covered, scratch):
    """One part of a form, as a dense array."""
    if covered is not None:
        kind = getattr(fem.IntegralType, part.integrals()[0].integral_type())
        covered = np.asarray(covered, np.int32)
        entities = [(0, fem.compute_integration_domains(kind, mesh.topology, covered))]
        part = ufl.Form(
            [i.reconstruct(subdomain_id=0, subdomain_data=entities) for i in part.integrals()]
        )
    options = {"cache_dir": scratch, "cffi_extra_compile_args": ["-O0", "-g0"]}
    form = fem.form(part, jit_options=options)
    return (
        fem.assemble_vector(form).array if form.rank == 1 else fem.assemble_matrix(form).to_dense()
    )


@pytest.mark.parametrize("dim", [2, pytest.param(3, marks=pytest.mark.long)])
def test_every_form_agrees_with_dolfinx_as_users_compile_it(dim, tmp_path, monkeypatch):
    monkeypatch.delenv("FEFLOAT_CFLAGS")
    lines, build = set(), assembly._Form.__init__

    def note(form, parts):
        build(form, parts)
        forms.append(form)
        lines.update((frame.filename, frame.lineno) for frame in inspect.stack(0))

    for case in cases(dim):
        forms = []
        with mock.patch.object(assembly._Form, "__init__", note):
            simulation = fefloat.Simulation(case)
            for _ in range(3):
                simulation.step()
        compare(simulation.mesh, forms, tmp_path)
    for file, call in places_that_build_forms():
        if dim == 2 and "if grid.dim == 3 else" in linecache.getline(file, call[-1]):
            continue
        assert any((file, line) in lines for line in call), f"{file}:{call[0]} is not compared"


def compare(mesh, forms, scratch):
    random = np.random.default_rng(0)
    for function in {
        each for form in forms for part, _ in form.parts for each in part.coefficients()
    }:
        values = function.x.array
        values += 0.1 * (abs(values).max() or 1) * random.random(len(values))

    for form in forms:
        theirs = sum(by_dolfinx(mesh, *part, scratch) for part in form.parts)
        if isinstance(form, assembly.LinearForm):
            ours = form()
        elif isinstance(form, assembly.Totals):
            ours = form()
            theirs = theirs.reshape(-1, len(ours)).sum(axis=0)
        elif isinstance(form, assembly.BlockForm):
            form.assemble()
            ours = bsr_array((form.blocks, form.neighbours, form.starts)).toarray()
        else:
            form.assemble()
            ours = form.matrix.convert("dense", type(form.matrix)()).getDenseArray()
            rounding = 1e-15 * abs(theirs).max()  # At the dofs beside a facet.
            anchors = ~np.isclose(np.diag(ours), np.diag(theirs), rtol=1e-7, atol=rounding)
            assert anchors.sum() <= 1
            compared = ~np.eye(len(theirs), dtype=bool) & ~form.fixed & ~form.fixed[:, None]
            ours, theirs = ours[compared], theirs[compared]
        assert abs(ours - theirs).max() <= 1e-8 * abs(theirs).max()
