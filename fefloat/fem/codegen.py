"""C source that assembles one UFL integral over several cells or facets at a time.

FFCx writes the element kernel, as it would for DOLFINx. Here its numbers are declared as SIMD
vectors, and a loop around it reads the fields and adds up the result with no copies between.
Whatever is not listed here raises `NotImplementedError`.
"""

import math
from importlib.resources import files
from typing import Any

import basix
import ffcx
import ffcx.codegeneration.lnodes as nodes
import numpy as np
import ufl
from ffcx.analysis import analyze_ufl_objects
from ffcx.codegeneration.backend import FFCXBackend
from ffcx.codegeneration.C.formatter import Formatter
from ffcx.codegeneration.integral_generator import IntegralGenerator
from ffcx.ir.representation import compute_ir
from ffcx.options import FFCX_DEFAULT_OPTIONS

HEADER = files(__package__).joinpath("lanes.h").read_text()
TESTED_FFCX = "0.11."
FUNCTIONS = {"abs", "sqrt", "exp", "ln", "sin", "cos", "power", "max_value", "min_value"}
"""Those that `lanes.h` has."""
_MOST_FACTORS = 8
_AS_FFCX_WRITES = (
    *(nodes.StatementList, nodes.Statement, nodes.Section, nodes.Comment, nodes.ForRange),
    *(nodes.Symbol, nodes.LiteralInt, nodes.LiteralFloat, nodes.ArrayAccess, nodes.MultiIndex),
    *(nodes.Add, nodes.Sub, nodes.Mul, nodes.Div, nodes.Neg, nodes.Sum, nodes.Product),
    *(nodes.ArrayDecl, nodes.AssignAdd),
)
"""These mean the same for vectors as for numbers."""

_TEMPLATE = """
#define LANES {lanes}
{header}

INLINE void element(lanes* restrict A, const lanes* restrict w, const double* restrict c,
                    const lanes* restrict coordinate_dofs, const int32_t* entity_local_index,
                    const int32_t* quadrature_permutation) {{
{body}
}}

/* A batch is: lanes in use, two local facet numbers, two permutations, the cells of each side. */
void assemble(int64_t count, const int32_t* batch, const int32_t* slots, const double** values,
              const int32_t** dofmaps, const double** constants, double* out) {{
  double c[] = {{{constants}}};
  for (; count--; batch += 5 + {sides} * LANES, slots += {size} * LANES) {{
    lanes A[{size}] = {{0}}, w[{width}], x[{coordinates}];
    {gathers}
    element(A, w, c, x, batch + 1, batch + 3);
    scatter(out, slots, A, {size}, batch[0]);
  }}
}}
"""


class LaneFormatter(Formatter):  # type: ignore[misc]
    """FFCx's C, with every computed number a vector of lanes. Tables stay scalar."""

    def __call__(self, node: Any) -> str:
        """The C text of one node of FFCx's syntax tree."""
        match node:
            case nodes.VariableDecl() if node.symbol.dtype == nodes.DataType.BOOL:
                return f"mask {self(node.symbol)} = {self(node.value)};\n"
            case nodes.VariableDecl():
                return f"lanes {self(node.symbol)} = {self._spread(node.value)};\n"
            case nodes.ArrayDecl() if not node.const:
                if node.values is not None and np.any(node.values):
                    raise NotImplementedError("an array that does not start at zero")
                return f"lanes {self(node.symbol)}{list(node.sizes)} = {{0}};\n"
            case nodes.Assign():
                return f"{self(node.lhs)} = {self._spread(node.rhs)};\n"
            case nodes.EQ() | nodes.NE() | nodes.LT() | nodes.LE() | nodes.GT() | nodes.GE():
                return f"({self._spread(node.lhs)} {node.op} {self._spread(node.rhs)})"
            case nodes.And() | nodes.Or():
                return f"({self(node.lhs)} {node.op[0]} {self(node.rhs)})"
            case nodes.Not():
                return f"(~{self(node.arg)})"
            case nodes.Conditional():
                branches = f"{self._spread(node.true)}, {self._spread(node.false)}"
                return f"choose({self(node.condition)}, {branches})"
            case nodes.MathFunction(function="power") if _factors(node.args[1]):
                factors = [self._spread(node.args[0])] * _factors(node.args[1])
                return f"({' * '.join(factors)})"
            case nodes.MathFunction() if node.function in FUNCTIONS:
                return f"lanes_{node.function}({', '.join(map(self._spread, node.args))})"
        if type(node) not in _AS_FFCX_WRITES:
            raise NotImplementedError(getattr(node, "function", type(node).__name__))
        return str(super().__call__(node))

    def _spread(self, node: Any) -> str:
        return f"SPREAD({self(node)})"


def _factors(exponent: Any) -> int:
    """The exponent, if a product is the quicker way to its power, and otherwise zero."""
    is_literal = isinstance(exponent, nodes.LiteralInt | nodes.LiteralFloat)
    return int(exponent.value) if is_literal and exponent.value in range(_MOST_FACTORS + 1) else 0


def source(form: ufl.Form, lanes: int) -> str:
    """The C function `assemble` for a form whose integrals are all of one type.

    `values` and `dofmaps` list the mesh's coordinates and then `form.coefficients()`.
    """
    _check(form)
    # Every option is given, or FFCx would take some from files in the user's folders.
    defaults = {name: row[1] for name, row in FFCX_DEFAULT_OPTIONS.items()}
    options = defaults | {"table_rtol": 1e-13, "table_atol": 1e-13}
    analysis = analyze_ufl_objects([form], options["scalar_type"])
    (integral,) = compute_ir(analysis, {}, "kernel", options, False).integrals
    (cell_type,) = {cell_type for cell_type, _ in integral.expression.integrand}
    tree = IntegralGenerator(integral, FFCXBackend(integral, options)).generate(cell_type)

    sides = 2 if form.integrals()[0].integral_type() == "interior_facet" else 1
    geometry = form.ufl_domain().ufl_coordinate_element()
    coordinates = 3 * geometry.dim // geometry.block_size
    gathers = _gathers("x", 0, 0, geometry, sides, stride=3)
    width = 0
    for coefficient in analysis.form_data[0].reduced_coefficients:
        element = coefficient.ufl_element()
        field = 1 + form.coefficients().index(coefficient)
        gathers += _gathers("w", width, field, element, sides, stride=element.block_size)
        width += sides * element.dim
    constants = [
        f"constants[{number}][{entry}]"
        for number, constant in enumerate(form.constants())
        for entry in range(math.prod(constant.ufl_shape))
    ]
    return _TEMPLATE.format(
        lanes=lanes,
        header=HEADER,
        body=LaneFormatter("float64")(tree),
        constants=", ".join(constants) or "0",
        sides=sides,
        size=math.prod(sides * argument.ufl_element().dim for argument in form.arguments()),
        width=max(width, 1),
        coordinates=sides * coordinates,
        gathers="\n    ".join(gathers),
    )


def _check(form: ufl.Form) -> None:
    """The loop around the kernel knows one mesh, and dofs that need no transformation."""
    if not ffcx.__version__.startswith(TESTED_FFCX):
        raise NotImplementedError(f"FFCx {ffcx.__version__}, in place of {TESTED_FFCX}x")
    for integral in form.integrals():
        kind = integral.integral_type()
        if kind not in ("cell", "exterior_facet", "interior_facet"):
            raise NotImplementedError(f"an integral of type {kind}")
        if integral.subdomain_id() != "everywhere":
            raise NotImplementedError("a numbered subdomain")
    if len(ufl.domain.extract_domains(form)) > 1:
        raise NotImplementedError("a form on several meshes")
    for function in (*form.arguments(), *form.coefficients()):
        element = function.ufl_element()
        is_plain = not (element.is_mixed or element.is_quadrature or element.is_symmetric)
        if not (
            is_plain
            and element.map_type == basix.MapType.identity
            and element.basix_element.dof_transformations_are_permutations
        ):
            raise NotImplementedError(f"the element {element}")


def _gathers(into: str, start: int, field: int, element: Any, sides: int, stride: int) -> list[str]:
    count = element.dim // element.block_size
    return [
        f"gather({into} + {start + side * count * stride}, values[{field}], dofmaps[{field}], "
        f"batch + 5 + {side} * LANES, {count}, {element.block_size}, {stride});"
        for side in range(sides)
    ]
