"""The helper's two jobs on a body: reading a section, and building a hull."""

from fefloat.geometry.files import GeometryFile
from fefloat.geometry.findings import Findings
from fefloat.geometry.hulls import Hull
from fefloat.geometry.intent import Intent
from fefloat.geometry.members import Cylinder, with_members
from fefloat.geometry.outlines import Outline
from fefloat.geometry.skin import Skin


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
