"""Array types, and the embedding of 2D in 3D that lets one code serve both.

Rigid motion always has six components, `x y z rx ry rz`. A 2D case uses `x y rz`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.integer]
type Flags = NDArray[np.bool_]

DOF_NAMES = ("x", "y", "z", "rx", "ry", "rz")
DOFS = {2: [0, 1, 5], 3: [0, 1, 2, 3, 4, 5]}
_NEXT, _LAST = np.array([[1, 2, 0], [2, 0, 1]])


def as_vector(values: Sequence[float] | Floats | None) -> Floats:
    """A point or a direction with three components. Missing ones are zero."""
    vector = np.zeros(3)
    if values is not None:
        vector[: len(values)] = values
    return vector


def as_axial(values: float | Sequence[float] | Floats | None) -> Floats:
    """A spin or a torque with three components. A single number is about z."""
    if isinstance(values, int | float):
        return np.array([0.0, 0.0, values])
    return as_vector(values)


def signed_volumes(corners: Floats) -> Floats:
    """Of straight triangles or tetrahedra, times the factorial of the dimension."""
    return np.asarray(np.linalg.det(corners[:, 1:] - corners[:, :1]))


def skew(vector: Floats) -> Floats:
    """The matrix of the cross product: `skew(a) @ b` is a × b."""
    x, y, z = vector
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def cross(a: Floats, b: Floats) -> Floats:
    """Along the last axis. For a few vectors, NumPy's own takes several times as long."""
    return np.asarray(a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1))


def rotation_matrix(turn: Floats) -> Floats:
    """The rotation about `turn` by its length, from Rodrigues' formula."""
    angle = float(np.sqrt(turn @ turn))
    if angle == 0:
        return np.eye(3)
    axis = skew(turn / angle)
    return np.eye(3) + np.sin(angle) * axis + 2 * np.sin(angle / 2) ** 2 * axis @ axis


def fixed_axis_angles(rotation: Floats) -> Floats:
    """The turns about the fixed x, then y, then z axis that make a rotation matrix."""
    about_z = np.arctan2(rotation[1, 0], rotation[0, 0])
    rest = rotation_matrix(np.array([0, 0, -about_z])) @ rotation
    return np.array(
        [np.arctan2(-rest[1, 2], rest[1, 1]), np.arctan2(-rest[2, 0], rest[0, 0]), about_z]
    )


def rotation_vector(rotation: Floats) -> Floats:
    """The inverse of `rotation_matrix`, for angles that are not near π."""
    sine = (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]] / 2
    size = np.sqrt(sine @ sine)
    return np.asarray(
        sine * np.arctan2(size, (np.trace(rotation) - 1) / 2) / size if size else sine
    )
