"""Hulls as triangles, the defects that ordinary files have, and writers for every format."""

import gzip
from pathlib import Path

import manifold3d
import numpy as np
import pyvista

from fefloat.geometry.skin import Skin

type Random = np.random.Generator


def brick(size: tuple[float, ...], centre: tuple[float, ...] = (0, 0, 0), cuts: int = 1) -> Skin:
    """A cuboid, each of whose edges is cut into `cuts` pieces."""
    return Skin.of(manifold3d.Manifold.cube(size, center=True).refine(cuts).translate(centre))


def turned(
    profile: list[tuple[float, float]], sides: int, centre: tuple[float, ...] = (0, 0)
) -> Skin:
    """A profile of radius and height, from the axis back to it, turned about z."""
    radii, heights = np.transpose(profile)
    ring = np.exp(2j * np.pi * (np.arange(sides + 1) % sides) / sides)
    plan = np.outer(radii, ring) + complex(*centre)
    return _grid(np.stack([plan.real, plan.imag, heights[:, None] + 0 * plan.real], axis=2))


def column(
    radius: float, low: float, high: float, sides: int, centre: tuple[float, ...] = (0, 0)
) -> Skin:
    """An upright prism."""
    return turned([(0, low), (radius, low), (radius, high), (0, high)], sides, centre)


def ship(
    stations: int, ribs: int, beam: float = 0.15, depth: float = 0.1, fullness: float = 0.4,
    transom: float = 0.7, sheer: float = 0.0,
) -> Skin:  # fmt: skip
    """A closed hull of length 1, with a sharp stem, its keel at z = 0 and its stern at x = 0."""
    x, turn = np.meshgrid(np.linspace(0, 1, stations + 1), np.linspace(-1, 1, 2 * ribs + 1))
    aft, fore = np.clip(1 - x / 0.3, 0, 1), np.clip((x - 0.55) / 0.45, 0, 1)
    width = beam / 2 * (1 - fore**2) * (1 - (1 - transom) * aft**2)
    keel, deck = depth * (0.45 * aft**2 + 0.1 * fore**4), depth * (1 + sheer * (2 * x - 1) ** 2)
    sine, cosine = np.sin(np.pi / 2 * turn), np.sin(np.pi / 2 * (1 - abs(turn)))
    y, z = width * np.sign(sine) * abs(sine) ** fullness, deck - (deck - keel) * cosine**fullness
    shell = np.stack([x, y, z], axis=2)
    middle = shell[:1] * [1, 0, 1]
    rings = np.concatenate([middle, shell, middle])
    return _grid(np.concatenate([0 * rings[:, :1] + middle[0, 0], rings], axis=1))


def _grid(points: np.ndarray) -> Skin:
    """The outward skin of a net of points, whose diagonals are symmetric about its middle row."""
    number = np.arange(points[..., 0].size).reshape(points.shape[:2])
    quads = np.stack([number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]], axis=2)
    quads[len(quads) // 2 :] = np.roll(quads[len(quads) // 2 :], 1, axis=2)
    triangles = quads[..., [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    skin = Skin(np.round(points.reshape(-1, 3), 13) + 0.0, triangles).welded()
    return skin.flipped(skin.volume < 0)


def union(parts: list[Skin]) -> Skin:
    """As a CAD program would export it."""
    solids = [part.manifold() for part in parts]
    return Skin.of(manifold3d.Manifold.batch_boolean(solids, manifold3d.OpType.Add))


def clipped(skin: Skin, axis: int, at: float, side: int) -> Skin:
    """What lies to one `side` of a plane, left open along it."""
    solid = Skin.of(skin.manifold().trim_by_plane(side * np.eye(3)[axis], side * at))
    return solid.only(abs(solid.facets[:, :, axis] - at).max(axis=1) > 1e-9 * skin.size)


def without_deck(skin: Skin) -> Skin:
    """Without the faces that look up from its top."""
    heights = skin.facets[:, :, 2].min(axis=1)
    top = heights > skin.points[:, 2].max() - 0.35 * np.ptp(skin.points[:, 2])
    return skin.only(~(top & (skin.normals[:, 2] > 0.9)))


def unwelded(skin: Skin, random: Random, noise: float = 1e-6) -> Skin:
    """Each triangle with corners of its own, which are off by a share of the size."""
    corners = skin.facets.reshape(-1, 3)
    corners = corners + noise * skin.size * random.uniform(-1, 1, corners.shape)
    return Skin(corners, np.arange(len(corners)).reshape(-1, 3))


def flipped(skin: Skin, random: Random) -> Skin:
    """Some, or nearly all, of the triangles facing inward."""
    return skin.flipped(random.random(len(skin.triangles)) < random.choice([0.02, 0.5, 1]))


def with_slivers(skin: Skin, random: Random) -> Skin:
    """Some triangles split at a point that lies very near an edge or a corner."""
    picked = _some(skin, random, 20)
    shares = 10 ** random.uniform(-6, 0, (len(picked), 3))
    extra = np.einsum("tc,tci->ti", shares / shares.sum(axis=1, keepdims=True), skin.facets[picked])
    new, (a, b, c) = len(skin.points) + np.arange(len(picked)), skin.triangles[picked].T
    fans = [np.column_stack(fan) for fan in ((a, b, new), (b, c, new), (c, a, new))]
    kept = np.delete(skin.triangles, picked, axis=0)
    return Skin(np.concatenate([skin.points, extra]), np.concatenate([kept, *fans]))


def with_cracks(skin: Skin, random: Random) -> Skin:
    """Some triangles halved without their neighbours, which leaves T-junctions."""
    picked = _some(skin, random, 20)
    new, (a, b, c) = len(skin.points) + np.arange(len(picked)), skin.triangles[picked].T
    halves = [np.column_stack(half) for half in ((a, new, c), (new, b, c))]
    points = np.concatenate([skin.points, (skin.points[a] + skin.points[b]) / 2])
    return Skin(points, np.concatenate([np.delete(skin.triangles, picked, axis=0), *halves]))


def with_pairs(skin: Skin, random: Random) -> Skin:
    """Small fins of two triangles back to back, and some triangles twice."""
    picked = _some(skin, random, 3)
    a, b, _ = skin.triangles[picked].T
    lengths = np.linalg.norm(skin.points[a] - skin.points[b], axis=1, keepdims=True)
    heights = np.minimum(0.3 * lengths, 2e-3 * skin.areas.sum() / lengths)
    tips = (skin.points[a] + skin.points[b]) / 2 + heights * skin.normals[picked]
    fins = np.column_stack([a, b, len(skin.points) + np.arange(len(picked))])
    extra = [fins, fins[:, ::-1], skin.triangles[_some(skin, random, 3)]]
    return Skin(np.concatenate([skin.points, tips]), np.concatenate([skin.triangles, *extra]))


def with_holes(skin: Skin, random: Random) -> Skin:
    """Without a few triangles that do not touch an opening."""
    picked = _some(skin, random, 5)
    picked = picked[~np.isin(skin.triangles[picked], skin.border).any(axis=1)]
    return skin.only(np.delete(np.arange(len(skin.triangles)), picked))


def with_laps(skin: Skin, random: Random) -> Skin:
    """Some triangles that reach a little over their neighbours, and lie just beside them."""
    picked = _some(skin, random, 10)
    corners, lap = skin.facets[picked], 10 ** random.uniform(-4.5, -3.5) * skin.size
    outward = corners - corners.mean(axis=1, keepdims=True)
    corners = corners + lap * outward / np.linalg.norm(outward, axis=2, keepdims=True)
    corners = corners + random.uniform(-0.3, 0.3) * lap * skin.normals[picked, None]
    laps = Skin(corners.reshape(-1, 3), np.arange(3 * len(picked)).reshape(-1, 3))
    return Skin.joined([skin.only(np.delete(np.arange(len(skin.triangles)), picked)), laps])


def with_strip(skin: Skin, random: Random) -> Skin:
    """A narrow strip around it, whose triangles end at other stations than their neighbours'."""
    axis, width = np.eye(3)[random.integers(2)], 10 ** random.uniform(-3.3, -2.3) * skin.size
    start = np.quantile(skin.points @ axis, random.uniform(0.3, 0.7)) + 0.37 * width
    whole = pyvista.PolyData.from_regular_faces(skin.points, skin.triangles)
    before, rest = whole.clip(axis, origin=start * axis, return_clipped=True)
    strip, after = rest.clip(axis, origin=(start + width) * axis, return_clipped=True)
    parts = (part.triangulate() for part in (before, strip, after) if part.n_cells)
    skins = [Skin(np.array(part.points, float), part.regular_faces) for part in parts]
    return Skin.joined([_halved(part) if n == 1 else part for n, part in enumerate(skins)])


def _halved(skin: Skin) -> Skin:
    """Each triangle as four."""
    a, b, c = skin.facets.transpose(1, 0, 2)
    ab, bc, ca = (a + b) / 2, (b + c) / 2, (c + a) / 2
    corners = np.stack([a, ab, ca, ab, b, bc, ca, bc, c, ab, bc, ca], axis=1).reshape(-1, 3)
    return Skin(corners, np.arange(len(corners)).reshape(-1, 3))


def with_bulkhead(skin: Skin, x: float) -> Skin:
    """A closed skin cut at `x`, with one inner face there."""
    aft, fore = (Skin.of(part) for part in skin.manifold().split_by_plane((1, 0, 0), x))
    is_cut = abs(fore.facets[:, :, 0] - x).max(axis=1) < 1e-9 * skin.size
    return Skin.joined([aft, fore.only(~is_cut)])


def _some(skin: Skin, random: Random, most: int) -> np.ndarray:
    return np.unique(random.integers(len(skin.triangles), size=random.integers(1, most + 1)))


def save(skin: Skin, path: Path, binary: bool = True, flags: tuple[int, int] = (0, 0)) -> Path:
    """In the format of the path's ending. `flags` are the symmetries in x and y of a panel mesh."""
    plain = path.with_name(path.name.lower().removesuffix(".gz"))
    points, panels = skin.points, skin.triangles[:, [0, 1, 2, 2]]
    numbered = (
        [f"{n} {x:.9g} {y:.9g} {z:.9g}" for n, (x, y, z) in enumerate(points, 1)]
        if plain.suffix in (".mar", ".dat", ".msh")
        else []
    )
    match plain.suffix:
        case ".gdf":
            head = f"a hull\n1.0 9.81 ULEN GRAV\n{flags[0]} {flags[1]} ISX ISY\n{len(panels)}"
            np.savetxt(plain, points[panels].reshape(-1, 3), "%.9g", header=head, comments="")
        case ".mar" | ".dat":
            rows = [" ".join(map(str, panel)) for panel in panels + 1]
            plain.write_text(
                "\n".join([f"2 {flags[1]}", *numbered, "0 0. 0. 0.", *rows, "0 0 0 0"])
            )
        case ".msh":
            rows = [f"{n} 2 0 {a} {b} {c}" for n, (a, b, c) in enumerate(skin.triangles + 1, 1)]
            blocks = {"MeshFormat": ["2.2 0 8"], "Nodes": [len(points), *numbered]}
            blocks["Elements"] = [len(rows), *rows]
            lines = [
                row for name, block in blocks.items() for row in (f"${name}", *block, f"$End{name}")
            ]
            plain.write_text("\n".join(map(str, lines)) + "\n")
        case _:
            pyvista.PolyData.from_regular_faces(points, skin.triangles).save(plain, binary=binary)
    content = plain.read_bytes()
    plain.unlink()
    path.write_bytes(gzip.compress(content, 1) if path.suffix.lower() == ".gz" else content)
    return path
