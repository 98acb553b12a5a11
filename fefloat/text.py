"""The one place where a user's file becomes text, whatever saved it."""

import codecs
import warnings
from pathlib import Path

from fefloat.errors import CaseError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, megabytes: float | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    try:
        with path.open("rb") as stream:
            data = stream.read(-1 if megabytes is None else int(1e6 * megabytes) + 1)
    except OSError as error:
        raise CaseError(f"cannot read {path}: {error.strerror}.") from None
    if megabytes is not None and len(data) > 1e6 * megabytes:
        raise CaseError(f"{path} is larger than {megabytes:g} MB. Is it the right file?")
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise CaseError(f"{path} is not a text file. Save it as plain text in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: Path) -> str:
    marked = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    if not marked and b"\0" in data[:2]:
        marked = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    try:
        return data.decode(marked[0] if marked else "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise CaseError(f"{path} is not valid {marked[0]}. Save it again as UTF-8.") from None
        line = data.count(b"\n", 0, error.start) + 1
    # Code pages agree on every key and number, so a wrong guess can only misspell a name.
    warnings.warn(
        f"{path.name}, line {line}, is not UTF-8 and was read as Windows-1252. "
        "If a name looks wrong, save the file as UTF-8.",
        stacklevel=1,
    )
    return data.decode("cp1252", errors="replace")
