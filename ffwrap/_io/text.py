"""Bytes to text, for every file that a user writes."""

import codecs
import os
import re
from pathlib import Path

from .._base.errors import InputError
from . import PathLike, examples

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
            too_big, data = os.fstat(file.fileno()).st_size > limit, bytearray()
            # In pieces, since a pipe has no size and one read reserves all that it may need.
            while not too_big and len(data) <= limit and (chunk := file.read(2**20)):
                data += chunk
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}{examples.hint(path)}") from None
    if too_big or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB")
    return bytes(data)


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
        text = _mixed(data)
    if "\0" in text:
        workbook = Path(path).suffix.lower() in (".xls", ".xlsx", ".ods")
        hint = ": save the sheet as CSV" if workbook else ""
        raise InputError(f"{path} is not a text file{hint}")
    text = text.translate(_LOOKALIKES).rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _mixed(data: bytes) -> str:
    """UTF-8 with a few stray bytes, or else Windows-1252."""
    text = data.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall("[^\0-\x7f]", text)) < 2 * len(stray.findall(text)):
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return stray.sub(lambda b: bytes([ord(b[0]) - 0xDC00]).decode("cp1252", errors="replace"), text)


def read_text(path: PathLike, limit: int) -> str:
    return decode(read_bytes(path, limit), path)
