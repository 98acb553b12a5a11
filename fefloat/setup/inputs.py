"""Every file that a case depends on. The saved copy, `--resume` and Dask all go by this."""

from contextlib import suppress

from fefloat.case import Case
from fefloat.case.moordyn import MooringFile
from fefloat.companions import Companions, Copies
from fefloat.geometry.readers.files import GeometryFile


def copies_of(case: Case) -> Copies:
    """They are made as `case_text` asks for each name. A faulty file is left to its reader."""
    companions: list[Companions] = []
    for path in filter(None, (body.file for body in case.body)):
        with suppress(ValueError):
            companions.append(GeometryFile(path, megabytes=case.limits.file_megabytes).companions())
    with suppress(ValueError):
        companions += [MooringFile(case.mooring.file).named.companions] if case.mooring else []
    return Copies(companions)
