"""Print docs/case.md from the classes that define the case. `make reference` writes it."""

import ast
import inspect
import json
from itertools import pairwise

import fefloat

TABLES = {
    "Top level": fefloat.Case,
    "`[domain]`": fefloat.Domain,
    "`[sea]`": fefloat.Sea,
    "An inlet in `domain.boundaries`": fefloat.Inlet,
    "`[fluid]` and `[air]`": fefloat.Fluid,
    "`[surface]`": fefloat.Surface,
    "`[[surface.region]]`": fefloat.Region,
    "`[[body]]`": fefloat.Body,
    "`[[body.member]]`": fefloat.Member,
    "`body.motion.DOF`": fefloat.Motion,
    "`[[joint]]`": fefloat.Joint,
    "`[[restraint]]`": fefloat.Restraint,
    "`[[rotor]]`": fefloat.Rotor,
    "`[wind]`": fefloat.Wind,
    "`[mooring]`": fefloat.Mooring,
    "`[waves]`": fefloat.Waves,
    "`[[gauge]]`": fefloat.Gauge,
    "`[[probe]]`": fefloat.Probe,
    "`[time]`": fefloat.Time,
    "`[mesh]`": fefloat.Mesh,
    "`[coupling]`": fefloat.Coupling,
    "`[solver]`": fefloat.Solver,
    "`[output]`": fefloat.Output,
    "`[limits]`": fefloat.Limits,
}


def rows(table: type[fefloat.Case]) -> list[str]:
    """A row for each key that has a docstring."""
    (definition,) = ast.parse(inspect.getsource(table)).body
    lines = []
    for key, after in pairwise(definition.body):
        if isinstance(key, ast.AnnAssign) and isinstance(after, ast.Expr):
            field, text = table.model_fields[key.target.id], " ".join(after.value.value.split())
            words = [
                f'`"{node.value}"`'
                for node in ast.walk(key.annotation)
                if isinstance(getattr(node, "value", 0), str)
            ]
            default = (
                ""
                if field.default in (None, (), {}) or key.target.id in ("end", "period")
                else "required"
                if field.is_required()
                else f"`{json.dumps(field.default)}`"
            )
            lines.append(
                f"| `{key.target.id}` | {default} | "
                f"{', '.join(words) + '. ' if words else ''}{text} |"
            )
    return lines


print("# The case file\n\n<!-- Made by `make reference` from the docstrings in fefloat/case. -->\n")
print(
    "A case is TOML. It needs `[time]`, and either `[sea]` or `[domain]` and `[fluid]`; "
    "`[air]` and `[surface]` go together.\n"
    "A table in double brackets may repeat. Keys and their words may be in any letter case.\n"
    "[method/mesh.md](method/mesh.md#defaults) gives the defaults that follow from the case."
)
for title, table in TABLES.items():
    print(f"\n## {title}\n\n{inspect.getdoc(table)}\n\n| key | default | meaning |\n|---|---|---|")
    print("\n".join(rows(table)))
