"""The one place where a file's bytes are read and turned into text."""

from __future__ import annotations

import codecs
import os
from pathlib import Path

from sojourn.errors import ModelError, Problem, nearest
from sojourn.files import limits
from sojourn.files.options import either

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BINARY = {
    ZIP: ("a zip archive or a workbook", "If it is a workbook, name it .xlsx."),
    OLD_OFFICE: ("an old or encrypted Office file", "Save it as .xlsx, with no password."),
    b"\x1f\x8b": ("compressed", "Unpack it first."),
}


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the reading is bounded too.
            fits = os.fstat(file.fileno()).st_size <= limits.FILE_BYTES
            data = file.read(limits.FILE_BYTES + 1) if fits else b""
    except OSError as error:
        mend = _similar_file(path) if isinstance(error, FileNotFoundError) else ""
        raise ModelError(Problem(f"cannot read {path}: {error.strerror}", mend=mend)) from error
    if not fits or len(data) > limits.FILE_BYTES:
        raise too_large(path)
    if not data:
        raise ModelError(Problem(f"{path.name} is empty", mend="Save or export it again."))
    return data


def too_large(path: Path) -> ModelError:
    message = f"{path.name} is over the size limit of {limits.FILE_BYTES // 10**6} MB"
    mend = "Declare so large a model by its components, or build it in Python."
    return ModelError(Problem(message, mend=mend))


def _similar_file(path: Path) -> str:
    try:
        near = nearest(path.name, os.listdir(path.parent)[:2000], 0.8)
    except OSError:
        return ""
    return "" if near is None else f"Did you mean {near!r}?"


def read_text(path: Path, encoding: str | None) -> str:
    """A file's text, with ``\\n`` for every line end."""
    return decode(read_bytes(path), encoding, path.name)


def decode(data: bytes, encoding: str | None, name: str) -> str:
    for start, (what, mend) in _BINARY.items():
        if data.startswith(start):
            raise ModelError(Problem(f"{name} is not text: it is {what}", mend=mend))
    known = _marked(data) or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        line = _line_ends(data[: error.start].decode(known or "utf-8", "replace")).count("\n") + 1
        if known:
            mend = f"Save the file as UTF-8, or give its own {either('encoding', 'NAME')}."
            problem = Problem(f"{name} is not in the encoding {known}", mend=mend, line=line)
            raise ModelError(problem) from error
        from sojourn.files.code_pages import decode_legacy

        text = decode_legacy(data, line)
    except (LookupError, TypeError, ValueError) as error:
        mend = "Give a name such as utf-8, utf-16, cp1251, cp1252 or cp1257."
        raise ModelError(Problem(f"unknown encoding {known!r}", mend=mend)) from error
    # DOS programs end a file with Ctrl-Z.
    text = _line_ends(text).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        mend = f"Remove it, or give the file's {either('encoding', 'NAME')}."
        raise ModelError(Problem("there is a NUL character in the text", mend=mend, line=line))
    if not text.strip():
        raise ModelError(Problem(f"{name} is empty", mend="Save or export it again."))
    return text


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and signs are ASCII, and in UTF-16 every other byte of ASCII is zero."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) < max(len(head) / 8, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _line_ends(text: str) -> str:
    # Python's csv module on Windows writes \r\r\n unless it is told otherwise.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
