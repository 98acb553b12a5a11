"""The operators that the fast kernels accept, what they refuse, and DOLFINx in their place."""

import os
import re
from unittest import mock

import basix.ufl
import numpy as np
import pytest
import ufl
from conftest import python
from mpi4py import MPI

# isort: split
import dolfinx
from dolfinx import fem

from fefloat.fem import assembly, codegen, compiler
from fefloat.fem.kernel import SlowAssemblyWarning

OPERATORS = {
    "a + b": (lambda a, b: a + b, np.add),
    "a - b": (lambda a, b: a - b, np.subtract),
    "a * b": (lambda a, b: a * b, np.multiply),
    "a / b": (lambda a, b: a / b, np.divide),
    "-a": (lambda a, b: -a, lambda a, b: -a),
    "abs": (lambda a, b: abs(a - b), lambda a, b: abs(a - b)),
    "power": (lambda a, b: a**b, np.power),
    "2 ** a": (lambda a, b: 2**a, lambda a, b: 2**a),
    **{f"a ** {n}": 2 * (lambda a, b, n=n: a**n,) for n in (2, 3.0, 8, 9, 1.5, 0.5, -1, -2.5)},
    "(-a) ** 3": 2 * (lambda a, b: (-a) ** 3,),
    "(-a) ** -3": 2 * (lambda a, b: (-a) ** -3,),
    **{
        name: (lambda a, b, name=name: getattr(ufl, name)(a), lambda a, b, exact=exact: exact(a))
        for name, exact in {
            "sqrt": np.sqrt,
            "exp": np.exp,
            "ln": np.log,
            "sin": np.sin,
            "cos": np.cos,
        }.items()
    },
    "max_value": (ufl.max_value, np.maximum),
    "min_value": (ufl.min_value, np.minimum),
    "sign": (lambda a, b: ufl.sign(a - b), lambda a, b: np.sign(a - b)),
    **{
        name: (lambda a, b, name=name: ufl.conditional(getattr(ufl, name)(a, b), 1, 0), exact)
        for name, exact in {
            "lt": np.less,
            "le": np.less_equal,
            "gt": np.greater,
            "ge": np.greater_equal,
            "eq": np.equal,
            "ne": np.not_equal,
        }.items()
    },
    "and": (
        lambda a, b: ufl.conditional(ufl.And(a > 1, b > 1), a, 0),
        lambda a, b: a * (a > 1) * (b > 1),
    ),
    "or": (
        lambda a, b: ufl.conditional(ufl.Or(a > 1, b > 1), a, 0),
        lambda a, b: a * ((a > 1) | (b > 1)),
    ),
    "not": (lambda a, b: ufl.conditional(ufl.Not(a > 1), a, 0), lambda a, b: a * (a <= 1)),
    "integers": (
        lambda a, b: ufl.conditional(a > 1, 1, 3) / 2,
        lambda a, b: np.where(a > 1, 0.5, 1.5),
    ),
}


@pytest.fixture
def square():
    mesh = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 5, 3)
    mesh.topology.create_connectivity(1, 2)
    mesh.topology.create_entity_permutations()
    return mesh


def random_function(mesh, element, seed=0):
    function = fem.Function(fem.functionspace(mesh, element))
    function.x.array[:] = np.random.default_rng(seed).uniform(0.2, 2, len(function.x.array))
    return function


@pytest.mark.quick
@pytest.mark.parametrize("flags", ["", "-O1"], ids=["as users get it", "as the tests get it"])
def test_each_operator_gives_what_numpy_gives(square, flags, monkeypatch):
    monkeypatch.setenv("FEFLOAT_CFLAGS", flags)
    assert set(OPERATORS) >= codegen.FUNCTIONS
    a, b = (random_function(square, ("DG", 0), seed) for seed in (0, 1))
    b.x.array[::4] = a.x.array[::4]
    test = ufl.TestFunction(fem.functionspace(square, ("DG", 0, (len(OPERATORS),))))
    values = ufl.as_vector([ours(a, b) for ours, _ in OPERATORS.values()])
    found = 30 * assembly.LinearForm(ufl.dot(values, test) * ufl.dx(degree=0))().reshape(30, -1)
    for (name, (_, exact)), column in zip(OPERATORS.items(), found.T, strict=True):
        assert column == pytest.approx(1.0 * exact(a.x.array, b.x.array), rel=1e-12), name


@pytest.mark.parametrize("name", ["tan", "tanh", "atan", "erf", "acos", "cosh"])
def test_a_function_that_is_not_listed_raises(square, name):
    f = random_function(square, ("DG", 0))
    with pytest.raises(NotImplementedError, match=name):
        codegen.source(getattr(ufl, name)(f) * ufl.TestFunction(f.function_space) * ufl.dx, 4)


def test_a_measure_an_element_or_a_version_that_is_not_known_raises(square):
    v = ufl.TestFunction(fem.functionspace(square, ("Lagrange", 1)))
    mixed = basix.ufl.mixed_element(2 * [v.ufl_element()])
    for form, reason in [
        (v * ufl.dx(3), "subdomain"),
        (v * ufl.dP, "vertex"),
        (random_function(square, ("RT", 2))[0] * v * ufl.dx, "element"),
        (random_function(square, mixed)[0] * v * ufl.dx, "element"),
    ]:
        with pytest.raises(NotImplementedError, match=reason):
            codegen.source(form, 4)
    with mock.patch("ffcx.__version__", "0.12.0"), pytest.raises(NotImplementedError, match="12"):
        codegen.source(v * ufl.dx, 4)


def test_dolfinx_takes_over_a_form_that_no_kernel_is_built_for(square):
    f = random_function(square, ("DG", 0))
    with pytest.warns(SlowAssemblyWarning, match="tanh"):
        form = assembly.LinearForm(ufl.tanh(f) * ufl.TestFunction(f.function_space) * ufl.dx)
    assert 30 * form() == pytest.approx(np.tanh(f.x.array))


def test_a_run_is_the_same_without_the_fast_kernels():
    script = """
import sys, fefloat
def speeds():
    case = fefloat.load_example("ellipse", {"mesh.refine": 0.2, "time.end": 0.1})
    return list(fefloat.Simulation(case))[-1].bodies["ellipse"].velocities
fast = speeds()
del sys.modules["fefloat.fem"].codegen
sys.modules["fefloat.fem.codegen"] = None  # As if FFCx had moved what it imports.
sys.exit(int(abs(speeds() - fast).max() > 1e-7))
"""
    done = python("-c", script, ranks=2, env={**os.environ, "FEFLOAT_CFLAGS": "-O0"})
    assert done.returncode == 0, done.stderr
    assert len(re.findall("a fast kernel could not be built", done.stderr)) == 1


def test_every_vector_width_gives_the_same_and_no_option_file_counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FEFLOAT_CFLAGS")
    (tmp_path / "ffcx_options.json").write_text('{"part": "diagonal", "scalar_type": "float32"}')
    mesh = dolfinx.mesh.create_unit_cube(MPI.COMM_SELF, 3, 1, 1)
    mesh.topology.create_connectivity(2, 3)
    mesh.topology.create_entity_permutations()
    space = fem.functionspace(mesh, ("DG", 1))
    f, u, v = fem.Function(space), ufl.TrialFunction(space), ufl.TestFunction(space)
    f.x.array[:] = np.random.default_rng(0).normal(size=len(f.x.array))
    form = ufl.sqrt(abs(f)) * u * v * ufl.dx(degree=2)
    form += ufl.max_value(f("+"), 0) * ufl.jump(u) * ufl.avg(v) * ufl.dS(degree=2)
    matrices = []
    for lanes in (2, 4, 8):
        with mock.patch.multiple(compiler, lanes=lambda lanes=lanes: lanes, cache=lambda: tmp_path):
            ours = assembly.BilinearForm(form)
        ours.assemble()
        matrices.append(ours.matrix.convert("dense").getDenseArray().copy())
    assert abs(matrices[0] - np.diag(np.diag(matrices[0]))).max() > 1e-3
    assert np.ptp(matrices, axis=0).max() < 1e-14


@pytest.mark.parametrize(("flags", "widest"), [("-mno-avx512f", 4), ("-mno-avx", 2)])
def test_the_vector_width_follows_the_compiler(flags, widest):
    script = "from fefloat.fem.compiler import lanes; print(lanes())"
    done = python("-c", script, env={**os.environ, "CC": f"cc {flags}"})
    assert int(done.stdout) == min(widest, compiler.lanes())


@pytest.mark.parametrize("content", [b"", b"half a library"])
def test_a_damaged_library_is_built_again(tmp_path, monkeypatch, content):
    monkeypatch.setattr(compiler, "cache", lambda: tmp_path)
    (tmp_path / f"{compiler._name('answer')}.so").write_bytes(content)
    assert compiler.load(MPI.COMM_SELF, "answer", lambda: "int f() { return 7; }").f() == 7


def test_another_version_of_the_compiler_has_libraries_of_its_own(monkeypatch):
    name = compiler._name("answer")
    monkeypatch.setattr(compiler, "_version", lambda _: b"cc 99")
    assert compiler._name("answer") != name
