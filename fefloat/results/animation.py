"""The flow as frames of flat, coloured triangles, which the report's script paints."""

import base64
from pathlib import Path
from typing import Any

import numpy as np

from fefloat.arrays import Floats, Ints, cross
from fefloat.geometry.meshdata import HALVES
from fefloat.results.cuts import contour, hull
from fefloat.results.fields import field_files, read_fields

_MOST_FRAMES = 120
_MOST_POINTS = 600_000
"""Over all frames, which keeps the page to about 10 MB."""
_AIR, _HULL = 255, 200
"""Colour numbers. Those below `_HULL` are the scale, and those from it on are the hull's shades."""


def animation(folder: Path) -> dict[str, Any] | None:
    """The frames of a run, or None if it has no fields."""
    files = field_files(folder)
    if not files:
        return None
    first = _straight(files[0][1])
    is_flat = first["cells"].shape[1] == 3
    count = int(
        np.clip(_MOST_POINTS * (1 if is_flat else 2) // len(first["points"]), 2, _MOST_FRAMES)
    )
    files = [
        files[index]
        for index in np.unique(np.linspace(0, len(files) - 1, count).round().astype(int))
    ]
    scenes = [(_flat if is_flat else _solid)(_straight(file)) for _, file in files]

    points = np.concatenate([scene["points"] for scene in scenes])
    low, high = np.reshape(_box(points), (2, 2))
    size = (high - low).max()
    speeds = np.concatenate([scene["speed"][scene["wet"]] for scene in scenes])
    fastest = float(np.quantile(speeds, 0.995)) if len(speeds) else 0.0
    frames, last = [], np.zeros(0)
    for (time, _), scene in zip(files, scenes, strict=True):
        scale = np.minimum(scene["speed"] / (fastest or 1), 1) * (_HULL - 1)
        frame = {
            "time": time,
            "points": _packed((scene["points"] - low) / size * 65535, "<u2"),
            "colours": _packed(np.where(scene["shade"] > 0, scene["shade"], scale), "u1"),
            "water": _packed(255 * scene["water"], "u1"),
        }
        if not np.array_equal(scene["triangles"], last):
            frame["triangles"], last = _packed(scene["triangles"], "<u4"), scene["triangles"]
        frames.append(frame)
    hulls = np.concatenate([scene["hull"] for scene in scenes])
    return {
        "frames": frames,
        "fastest": fastest,
        "whole": _box(np.array([0 * low, high - low]) / size * 65535),
        "near": _box((hulls - low) / size * 65535) if len(hulls) else None,
    }


def _straight(file: Path) -> dict[str, Any]:
    """A file's fields, with any quadratic cells cut into straight ones."""
    fields = read_fields(file)
    cells, nodes = fields["cells"], fields["cells"].shape[1]
    if nodes == 10:  # Only the top of such a mesh is shown.
        cells = cells[(fields["surface_distance"] < 0)[cells].sum(axis=1) >= 6]
    if nodes > 4:
        fields["cells"] = np.concatenate(cells[:, HALVES[nodes]].swapaxes(0, 1))
    return fields


def _flat(fields: dict[str, Any]) -> dict[str, Any]:
    cells, water = fields["cells"], np.ones(len(fields["points"]))
    if (
        "surface_distance" in fields
    ):  # From 0 in air to 1 in water, linear in the cells that it cuts.
        distance = fields["surface_distance"]
        wet_corners = sum((distance > 0)[corner].view(np.int8) for corner in cells.T)
        reach = abs(distance[cells[wet_corners % 3 > 0]]).max(initial=1e-30)
        water = 0.5 + np.clip(distance, -reach, reach) / (2 * reach)
    skins = fields.get("skins", np.zeros((0, 3)))
    if "skins" in fields:  # The mesh holds only water.
        water[:] = 1
    points, water = np.concatenate([fields["points"], skins]), np.append(water, np.ones(len(skins)))
    triangles = np.concatenate(
        [cells, np.arange(len(fields["points"]), len(points)).reshape(-1, 3)]
    )
    is_body = np.arange(len(triangles)) >= len(cells)
    return {
        "points": points[:, :2],
        "triangles": triangles,
        "speed": _mean(np.pad(np.hypot(*fields["velocity"].T[:2]), (0, len(skins))), triangles),
        "wet": (_mean(water, triangles) > 0.5) & ~is_body,
        "water": water,
        "shade": is_body * (_AIR - 10),
        "hull": (skins if len(skins) else fields["points"][fields["body"] > 0])[:, :2],
    }


def _solid(fields: dict[str, Any]) -> dict[str, Any]:
    """The water's surface, or a slice of a single fluid, and the hulls, seen from above."""
    cells, on_body = fields["cells"], fields["body"] > 0
    values = np.column_stack([fields["points"], np.linalg.norm(fields["velocity"], axis=1)])
    if "skins" in fields:
        water, surface = _alone(values, hull(cells, fields["surface_distance"] < 0))
        hulls = np.pad(fields["skins"], ((0, 0), (0, 1)))
        skin: Ints = np.arange(len(hulls))
    else:
        across = values[:, 1] - values[on_body if on_body.any() else slice(None), 1].mean()
        water, surface = contour(cells, fields.get("surface_distance", across), values)
        if not len(surface):
            water, surface = contour(cells, across, values)
        hulls, skin = _alone(values, hull(cells, on_body))
    points, speed = np.split(np.concatenate([water, hulls]), [3], axis=1)
    triangles = np.concatenate([surface, len(water) + skin.reshape(-1, 3)])

    toward = np.array([-0.35, -0.83, 0.43])
    right = np.cross([0, 0, 1], toward) / np.hypot(*toward[:2])
    triangles = triangles[np.argsort(_mean(points @ toward, triangles))]
    normals = cross(*(points[triangles[:, corner]] - points[triangles[:, 0]] for corner in (1, 2)))
    light = abs(normals @ [-0.2, -0.5, 0.84]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    flat = points @ np.column_stack([right, np.cross(toward, right)])
    return {
        "points": flat,
        "triangles": triangles,
        "speed": _mean(speed[:, 0], triangles),
        "wet": triangles[:, 0] < len(water),
        "water": np.ones(len(points)),
        "shade": (triangles[:, 0] >= len(water)) * (_HULL + light * (_AIR - 1 - _HULL)),
        "hull": flat[len(water) :],
    }


def _alone(values: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Without the points that no triangle has."""
    used, corners = np.unique(triangles, return_inverse=True)
    return values[used], corners.reshape(-1, 3)


def _mean(values: Floats, triangles: Ints) -> Floats:
    return np.asarray(sum(values[corner] for corner in triangles.T) / 3)


def _box(points: Floats) -> list[float]:
    return [float(end(x)) for end in (np.min, np.max) for x in points.T]


def _packed(values: Any, kind: str) -> str:
    return base64.b64encode(np.round(values).astype(kind).tobytes()).decode()
