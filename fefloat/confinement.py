"""Take from this process, for good, what a user's script must never do. Linux enforces it."""

import ctypes
import errno
import os
import platform
import struct
import sys
from pathlib import Path

_REFUSED_CALLS = {"x86_64": (0xC000003E, 59, 322, 41), "aarch64": (0xC00000B7, 221, 281, 198)}
"""The processor's number in seccomp, and those of execve, execveat and socket."""
_NO_NEW_PRIVILEGES, _SET_SECCOMP, _FILTER = 38, 22, 2
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_CHANGES = 0b1111111110010
"""Landlock's rights to write, make and remove files of every kind."""


def confine(folder: Path) -> bool:
    """Start no program, open no socket, and change files only in `folder`.

    It does what the kernel offers, and says whether that includes guarding the files.
    """
    if sys.platform != "linux" or platform.machine() not in _REFUSED_CALLS:
        return False
    libc = ctypes.CDLL(None)
    libc.prctl(*map(ctypes.c_ulong, (_NO_NEW_PRIVILEGES, 1, 0, 0, 0)))
    _refuse_calls(libc, *_REFUSED_CALLS[platform.machine()])
    return _guard_files(libc, folder)


def _refuse_calls(libc: ctypes.CDLL, processor: int, *calls: int) -> None:
    load, if_equal, answer = 0x20, 0x15, 0x06
    refuse, allow = (answer, 0, 0, 0x50000 | errno.EPERM), (answer, 0, 0, 0x7FFF0000)
    rows = [(load, 0, 0, 4), (if_equal, 1, 0, processor), refuse, (load, 0, 0, 0)]
    rows += [row for call in calls for row in ((if_equal, 0, 1, call), refuse)] + [allow]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *row) for row in rows))
    program = struct.pack("HP", len(rows), ctypes.addressof(code))
    libc.prctl(_SET_SECCOMP, ctypes.c_ulong(_FILTER), program)


def _guard_files(libc: ctypes.CDLL, folder: Path) -> bool:
    ruleset = libc.syscall(_CREATE_RULESET, struct.pack("Q", _CHANGES), ctypes.c_size_t(8), 0)
    if ruleset < 0:
        return False
    beneath = os.open(folder, os.O_PATH)
    libc.syscall(_ADD_RULE, ruleset, 1, struct.pack("=Qi", _CHANGES, beneath), 0)
    is_guarded = libc.syscall(_RESTRICT_SELF, ruleset, 0) == 0
    os.close(beneath)
    os.close(ruleset)
    return bool(is_guarded)
