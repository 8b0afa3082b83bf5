"""Bytes to text, for every file that a user writes."""

import codecs
import os
from pathlib import Path

from .._model.errors import InputError

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": ""})


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            too_big = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_big else file.read(limit + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_big or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    return data


def decode(data: bytes, path: PathLike) -> str:
    """Text with "\\n" line ends.

    Every key, number and formula is ASCII. So a wrong guess at a code page can garble a comment
    or a label, and cannot change a value.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" and data.startswith(tuple(mark for mark, _ in _MARKS)):
            raise InputError(f"{path} is cut off, or is not the {encoding} it claims") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        workbook = Path(path).suffix.lower() in (".xls", ".xlsx", ".ods")
        hint = ": save the sheet as CSV" if workbook else ""
        raise InputError(f"{path} is not a text file{hint}")
    text = text.translate(_LOOKALIKES).rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike, limit: int) -> str:
    return decode(read_bytes(path, limit), path)
