"""gmsh's `.geo` scripts, cut down to their geometry.

The language can also run commands, write files and end the process. gmsh therefore sees only the
words that are known to be safe. Every other name, spelt out or computed, gets a prefix, and so can
be nothing but a variable. The usual statements that act are left out first, so that the rest runs.
"""

import posixpath
import re
import shutil
from collections.abc import Iterator
from itertools import count, takewhile
from pathlib import Path
from typing import NamedTuple

from fefloat.companions import Companions
from fefloat.geometry.findings import Findings
from fefloat.geometry.readers.vocabulary import SAFE_WORDS
from fefloat.geometry.session import is_msh
from fefloat.text import read_text

_TOKEN = re.compile(
    r'//[^\n]*|/\*.*?(?:\*/|\Z)|"(?:[^"\\]|\\.)*"?|\'[^\'\n]*\'?'
    r"|[A-Za-z_]\w*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\s+|.",
    re.DOTALL | re.ASCII,
)
_ACTIONS = {
    *("SystemCall", "System", "NonBlockingSystemCall", "OnelabRun", "Plugin", "Sleep", "Exit"),
    *("Save", "Print", "Printf", "CreateDir", "RenameFile", "DeleteFile", "SendToServer"),
}
_LOADS = {"Include", "Merge", "MergeWithBoundingBox", "ShapeFromFile", "ListFromFile"}
_FUNCTIONS = ("ShapeFromFile", "ListFromFile")
_SETTINGS = {"General", "Mesh", "Print", "Solver", "PostProcessing"}
PREFIX = "user__"
_LONGEST_TEXT = 1000
"""gmsh ends a longer text early, and would read the rest of it as code."""
_CAD = (".step", ".stp", ".iges", ".igs", ".brep")
_DEEPEST, _MOST_LOADS = 20, 1000
_SCALING = "Mesh.ScalingFactor"


class _Reading(NamedTuple):
    companions: Companions
    scratch: Path
    skipped: set[str]
    loads: Iterator[int]


def geometry_script(path: Path, origin: Path, scratch: Path, findings: Findings) -> str:
    """The copy of the script at `origin`, as one text. The data files go into `scratch`."""
    reading = _Reading(Companions(origin), scratch, set(), count())
    text = "".join(_kept(path, "", reading, 0))
    if _SCALING in reading.skipped:
        findings.warnings.append(
            f"has a script that sets {_SCALING}, which acts only on meshes that gmsh saves. Its "
            "lengths were taken as they stand. Give that factor as the body's scale, and remove it."
        )
    if skipped := sorted(reading.skipped - {_SCALING}):
        findings.repaired(f"left out the script's {', '.join(skipped)}, being no geometry")
    return text


def script_companions(path: Path, origin: Path) -> Companions:
    """The files that a copy of the script at `origin` loads."""
    reading = _Reading(Companions(origin), path.parent, set(), count())
    "".join(_kept(path, "", reading, 0))
    return reading.companions


def _kept(path: Path, folder: str, reading: _Reading, depth: int) -> Iterator[str]:
    """`folder` is the script's own, and counts from that of the first."""
    if depth > _DEEPEST or next(reading.loads) > _MOST_LOADS:
        raise ValueError(f"includes {path.name} over and over")
    tokens = [_plain(token) for token in _TOKEN.findall(read_text(path))] + [";", ";", ";", ";"]
    solid = [index for index, token in enumerate(tokens) if token.strip()]
    words, at, written = [tokens[index] for index in solid], 0, 0
    while at < len(words) - 4:
        word, end = words[at], words.index(";", at)
        is_member = at > 0 and words[at - 1] == "."
        if not is_member and (word in _LOADS or _is_action(words[at : at + 4])):
            yield _harmless(tokens[written : solid[at]])
            end = _closing(words, at) if word in _FUNCTIONS else end
            if word in _LOADS:
                name = posixpath.join(folder, _named_file(words[at + 1 : end + 1]))
                yield from _loaded(word, name, reading, depth)
            elif word == "Exit":
                yield "Abort;"
            if "".join(words[at : at + 3]) == _SCALING and words[at + 4 : end] not in (
                ["1"],
                ["1.0"],
            ):
                reading.skipped.add(_SCALING)
            if word in _ACTIONS and (word != "Printf" or ">" in words[at:end]):
                reading.skipped.add(word)
            written = solid[end] + 1
            yield "\n" * "".join(tokens[solid[at] : written]).count("\n")  # Errors name lines.
            at = end
        at += 1
    yield _harmless(tokens[written:-4]) + "\n"


def _is_action(words: list[str]) -> bool:
    """Whether a statement with these first words acts or sets an option, and is no variable's."""
    first, second, third, fourth = words
    if second == ".":
        return (first in _SETTINGS and fourth == "=") or third == "Color"
    if "Field" in (first, second):  # It sets cell sizes, and may run a program to get them.
        return first in ("Field", "Background", "BoundaryLayer")
    if first == "Mesh":
        return second.isdigit()
    is_variable = second in "=[]~+-*/^,)}<>" or (second == ";" and first != "Exit")
    return first in _ACTIONS and not is_variable


def _loaded(word: str, name: str, reading: _Reading, depth: int) -> Iterator[str]:
    try:
        file, scratch = reading.companions.find(name), reading.scratch
    except FileNotFoundError as error:
        raise ValueError(f"loads {error}") from None
    suffix = file.suffix.lower()
    copy = scratch / f"{len(list(scratch.iterdir()))}{suffix if suffix[1:].isalnum() else ''}"
    if word == "ListFromFile":
        yield f'ListFromFile("{shutil.copyfile(file, copy).name}")'
    elif word == "Include" or suffix == ".geo":
        yield from _kept(file, posixpath.dirname(name), reading, depth + 1)
    elif suffix in _CAD or suffix == ".stl" or (suffix == ".msh" and is_msh(file)):
        name = shutil.copyfile(file, copy).name
        yield f'ShapeFromFile("{name}")' if word == "ShapeFromFile" else f'Merge "{name}";'
    else:
        raise ValueError(f"loads {file.name}, which is no .geo, STEP, IGES, BREP, STL or .msh file")


def _named_file(words: list[str]) -> str:
    names = [word for word in words if word.startswith('"')]
    if set(words) - {*"(),;", "StrCat", "CurrentDirectory", "CurrentDir", *names}:
        raise ValueError("loads a file whose name it computes. Give the name in quotes")
    name = "".join(name[1:-1] for name in names).replace("\\", "/")
    return name.lstrip("/") if len(words) > 4 else name


def _closing(words: list[str], at: int, pair: str = "()") -> int:
    """Where the brackets that open after a word close."""
    depth = 0
    for index in range(at + 1, len(words)):
        depth += (words[index] == pair[0]) - (words[index] == pair[1])
        if depth <= 0:
            return index
    raise ValueError(f"has no closing bracket after {words[at]}")


def _plain(token: str) -> str:
    """Comments as their line ends, and all strings in double quotes."""
    if token.startswith(("//", "/*")):
        return " " + "\n" * token.count("\n")
    if token[0] not in "\"'":
        return token
    if len(token.encode(errors="replace")) > _LONGEST_TEXT:
        raise ValueError(f"has a text of over {_LONGEST_TEXT} characters. Close its quotes")
    return '"' + re.sub("[\"'\0]", "", token).replace("\\", "/") + '"'


def _harmless(tokens: list[str]) -> str:
    """The same code, with the prefix on every name that is not known to be safe."""
    solid = [index for index, token in enumerate(tokens) if token.strip()]
    words, renamed = [*(tokens[index] for index in solid), ";"], list(tokens)
    for at, index in enumerate(solid):
        word, opening = words[at], words[at + 1]
        if word in ("StringToName", "S2N") and opening == "[":
            renamed[solid[at + 1]] = f'[StrCat("{PREFIX}", '
            renamed[solid[_closing(words, at, "[]")]] = ")]"
        elif word in ("NameToString", "N2S") and opening in "([":
            renamed[index] = f"StrSub({word}"
            closing = solid[_closing(words, at, "()" if opening == "(" else "[]")]
            renamed[closing] += f", {len(PREFIX)})"
        elif re.match("[A-Za-z_]", word) and not _is_safe(words, at):
            renamed[index] = PREFIX + word
    return "".join(renamed)


def _is_safe(words: list[str], at: int) -> bool:
    """Whether a word is in the vocabulary, or stands where no statement can start or set it."""
    word, following = words[at], words[at + 1 : at + 4]
    if word in SAFE_WORDS:
        return following[0] != "~"
    if word in _ACTIONS - _SETTINGS:
        return False
    if word in _SETTINGS and following[0] == ".":
        return "=" not in following
    if words[at - 1] in (".", "Color"):
        return True
    is_listed = words[at - 1] in "[," and following[0] not in ",].:"
    return is_listed and "Struct" in takewhile(lambda each: each != ";", words[at::-1])
