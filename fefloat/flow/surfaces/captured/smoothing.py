"""The smooth step H between air and water."""

import ufl

from fefloat.flow.fields import Expression

DEGREE = 4
"""One rule for H in the transport, the density and gravity, so that their energies balance."""
WIDTH = 0.7
"""Its half-width ε, in cell sizes."""


def smooth_step(distance: Expression, width: Expression) -> Expression:
    """H: zero below −width, one above width, and a cubic between."""
    s = ufl.max_value(-1, ufl.min_value(1, distance / width))
    return 0.5 + s * (0.75 - 0.25 * s * s)


def smooth_delta(distance: Expression, width: Expression) -> Expression:
    """The derivative of H."""
    return 0.75 * ufl.max_value(0, 1 - (distance / width) ** 2) / width


def added_depth(distance: Expression, width: Expression) -> Expression:
    """The integral of H, less that of a sharp step. It is zero outside the smooth one."""
    rest = ufl.max_value(0, 1 - abs(distance) / width)
    return width * rest**3 * (4 - rest) / 16


def added_moment(distance: Expression, width: Expression) -> Expression:
    """The integral of that."""
    rest = ufl.max_value(0, 1 - abs(distance) / width)
    tail = rest**4 * (5 - rest) / 80
    return width**2 * ufl.conditional(ufl.lt(distance, 0), tail, 1 / 10 - tail)
