"""The helper's jobs on a body: reading a section, and building a hull."""

import manifold3d

from fefloat.geometry.findings import Findings
from fefloat.geometry.hulls import Hull
from fefloat.geometry.members import Cylinder, with_members
from fefloat.geometry.outlines import Outline
from fefloat.geometry.readers.files import GeometryFile
from fefloat.geometry.repair.intent import Intent
from fefloat.geometry.skin import Skin
from fefloat.geometry.solid import Solid


def read_outline(file: GeometryFile) -> tuple[Outline, Findings]:
    """A 2D body's section."""
    findings = Findings()
    return file.outline(findings), findings


def read_hull(
    base: GeometryFile | Hull | None, members: list[Cylinder], intent: Intent
) -> tuple[Hull, Findings]:
    """A file or a primitive, united with members."""
    findings, skin, exact = Findings(), None, None
    if isinstance(base, GeometryFile):
        skin, exact = base.skin(intent, findings)
    elif base:
        skin = Skin(base.solid.points, base.solid.skin)
    if members or not skin:
        skin, exact = with_members(skin, members, findings), None
    return Hull.of(skin, exact), findings


def joined_solid(hull: Solid | None, members: list[Cylinder]) -> Solid:
    """Their plain union. It is never meshed, so its slots and slivers may stay."""
    parts = [member.skin() for member in members] + ([Skin(hull.points, hull.skin)] if hull else [])
    solids = [part.manifold() for part in parts]
    return Hull.of(Skin.of(manifold3d.Manifold.batch_boolean(solids, manifold3d.OpType.Add))).solid
