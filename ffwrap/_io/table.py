"""Tables as spreadsheets, pandas, NumPy, MATLAB and Fortran save them.

The header decides the delimiter. What could be read in two ways is refused, never guessed.
"""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from .._base.errors import InputError, quoted
from . import PathLike

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT = "#%!"
# "#N/A" and "#DIV/0!" are a spreadsheet's broken cells, not comments.
_COMMENT_LINE = re.compile(rf'\s*"?(?!#(N/A|[A-Z/0]+[!?]))[{_COMMENT}]')
_HEADER_WITHIN = 200
# Fortran drops the letter from an exponent of three digits.
_NUMBER = re.compile(
    r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][-+]?\d+)?|[-+]?\d?\.\d{4,}[-+]\d{3}", re.A
)
_NUMBER_OR_NAN = re.compile(rf"{_NUMBER.pattern}|[-+]?(?i:nan|inf)", re.A)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_COMMA_HINT = (
    ". If a value holds a comma, such as a decimal comma, put it in quotes or separate the columns "
    "with semicolons"
)
_BRACKETS = re.compile(r" *[\[(][^\[\]()]*[\])]")
_INDEX = re.compile(r"|unnamed: ?\d+|index", re.I)


class NoHeader(InputError):
    pass


@dataclass(frozen=True)
class Table:
    """`columns` maps each known name to its cells: a float for a number, else the text."""

    lines: list[int]
    columns: dict[str, list[float | str]]
    unknown: list[str]


def canonical_name(heading: str) -> str:
    """Without case, padding, underscores or a unit in brackets."""
    return re.sub(r"[\s_]|[\[(].*[\])]\s*$", "", heading).lower()


def parse_table(
    text: str,
    path: PathLike,
    names: dict[str, str],
    is_header: Callable[[Collection[str]], bool],
    expected: str,
    verbatim: Collection[str] = (),
) -> Table:
    """`names` maps canonical headings to column names. Columns in `verbatim` stay text."""
    lines = text.split("\n")
    start, delimiter, headings = _find_header(lines, path, names, is_header, expected)
    wanted: dict[str, int] = {}
    unknown = []
    for i, heading in enumerate(headings):
        name = names.get(canonical_name(heading))
        if name in wanted:
            raise InputError(f"{path}, line {start + 1}: two columns are called {name}")
        if name:
            wanted[name] = i
        elif not _INDEX.fullmatch(heading):
            unknown.append(heading)

    if any(wanted.get(name) == 0 for name in verbatim):
        _check_comments(lines, start + 1, delimiter, len(headings), path)
    rows = [
        row for row in _rows(lines, start + 1, delimiter, path) if lines[row[0] - 1] != lines[start]
    ]
    if not rows:
        raise InputError(f"{path} has a header and no rows")
    if delimiter != "," and _has_bare_index(rows, len(headings)):
        rows = [(line, cells[1:]) for line, cells in rows]
    return Table(
        [line for line, _ in rows],
        _columns(lines, rows, delimiter, len(headings), wanted, verbatim, path),
        unknown,
    )


def parse_numbers(text: str, path: PathLike, width: int | None) -> Table:
    """A table whose header, if it has one, is passed over. Its columns are "column 1" and so on."""
    lines = text.split("\n")
    for start, line in enumerate(lines[:_HEADER_WITHIN]):
        if not _COMMENT_LINE.match(line) and _is_mostly_numbers(line):
            delimiter = _delimiter_of(line, width)
            if delimiter is None:
                raise InputError(
                    f"{path}, line {start + 1}: {quoted(line.strip())} is not a row of "
                    f"{width or 'plain'} numbers"
                )
            width = len(_split(line, delimiter))
            rows = list(_rows(lines, start, delimiter, path))
            wanted = {f"column {i + 1}": i for i in range(width)}
            columns = _columns(lines, rows, delimiter, width, wanted, (), path)
            return Table([line for line, _ in rows], columns, [])
    raise NoHeader(f"{path} has no rows of numbers")


def _is_mostly_numbers(line: str) -> bool:
    words = [word for word in re.split(r'[\s,;|"]+', line) if word]
    return 2 * sum(bool(_NUMBER_OR_NAN.fullmatch(word)) for word in words) > len(words)


def _delimiter_of(line: str, width: int | None) -> str | None:
    """The one that splits the line into `width` numbers, or with None into any number of them."""
    present = [each for each in ("\t", ";", "|", " ", ",") if each in line.strip()]
    for delimiter in present or [","]:
        cells = _split(line, delimiter)
        ends_in_comma = delimiter != "," and any(cell.endswith(",") for cell in cells)
        if (
            width in (None, len(cells))
            and all(map(_NUMBER_OR_NAN.fullmatch, cells))
            and not ends_in_comma
        ):
            return delimiter
    return None


def _columns(
    lines: list[str],
    rows: list[tuple[int, list[str]]],
    delimiter: str,
    width: int,
    wanted: dict[str, int],
    verbatim: Collection[str],
    path: PathLike,
) -> dict[str, list[float | str]]:
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            commas = delimiter == "," and len(cells) > width
            raise InputError(
                f"{path}, line {line}: {len(cells)} value(s) under {width} heading(s) in "
                f"{quoted(lines[line - 1].strip())}" + (_COMMA_HINT if commas else "")
            )
    numeric = [i for name, i in wanted.items() if name not in verbatim]
    _check_marks(((line, cells[i]) for line, cells in rows for i in numeric), delimiter, path)
    return {
        name: [cells[i] if name in verbatim else _value(cells[i]) for _, cells in rows]
        for name, i in wanted.items()
    }


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = [cell.strip() for cell in next(_reader([line], delimiter), [])]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_header(
    lines: list[str],
    path: PathLike,
    names: dict[str, str],
    is_header: Callable[[Collection[str]], bool],
    expected: str,
) -> tuple[int, str, list[str]]:
    """The last line before the numbers that names the columns, or failing that a comment."""
    best: tuple[tuple[bool, bool, int, int, int], int, str, list[str]] | None = None
    numbers_at = None
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        commented = line.lstrip(' "')[:1] in tuple(_COMMENT)
        if not commented and _is_mostly_numbers(line):
            if best:
                break
            numbers_at = number, line
            continue
        bare = line.lstrip().lstrip(_COMMENT).lstrip(" ") if commented else line
        for delimiter in ("", *(d for d in _DELIMITERS if d in bare.strip(" "))):
            # A unit, or the arguments in u(x,t), neither start a column nor split one.
            cells = _split(_BRACKETS.sub("", bare), delimiter)
            known = [names[name] for name in map(canonical_name, cells) if name in names]
            if is_header(known) and not any(map(_NUMBER.fullmatch, cells)):
                # A row's label may hold a name too, but split at spaces the row keeps its commas.
                clean = not any(re.search("[,;|]", canonical_name(cell)) for cell in cells)
                rank = (not commented, clean, number, len(known), delimiter not in ("", " "))
                if best is None or rank > best[0]:
                    best = rank, number, delimiter, cells
    if best is None:
        raise NoHeader(f"{path} has no header line that names its columns: expected {expected}")
    _, start, delimiter, cells = best
    if numbers_at and 1 < len(cells) == len(_split(numbers_at[1], delimiter)):
        raise InputError(f"{path}, line {numbers_at[0] + 1}: a row of values lies above the header")
    if delimiter == "\t" and not any("\t" in line for line in lines[start + 1 :]):
        delimiter = " "
    rest = (line for line in lines[start + 1 :] if line.strip() and not _COMMENT_LINE.match(line))
    if _COMMENT_LINE.match(lines[start]) and len(_split(row := next(rest, ""), delimiter)) != len(
        cells
    ):
        delimiter = _delimiter_of(row, len(cells)) or delimiter  # a comment is often spaced freely
    return start, delimiter, cells


def _rows(
    lines: list[str], start: int, delimiter: str, path: PathLike
) -> Iterator[tuple[int, list[str]]]:
    """(line number, cells), without blank rows and comments."""

    def without_comments() -> Iterator[str]:
        in_quotes = False
        for line in lines[start:]:
            line = "" if not in_quotes and _COMMENT_LINE.match(line) else line
            opens = re.search(rf'(^|{re.escape(delimiter)}) *"', line)  # not so in 5" long
            if line.count('"') % 2 and (in_quotes or opens):
                in_quotes = not in_quotes
            yield line + "\n"  # a cell in quotes may hold the break

    reader = _reader(without_comments(), delimiter)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield start + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {start + reader.line_num}: {error}") from None


def _check_comments(
    lines: list[str], start: int, delimiter: str, width: int, path: PathLike
) -> None:
    """Where free text comes first, a full row that starts like a comment may be either."""
    for number, line in enumerate(lines[start:], start + 1):
        if _COMMENT_LINE.match(line) and len(next(_reader([line], delimiter))) == width:
            raise InputError(
                f"{path}, line {number}: {quoted(line.strip())} is ambiguous, since it may be a "
                "comment or a row. Delete it, or start its text with another character"
            )


def _has_bare_index(rows: list[tuple[int, list[str]]], width: int) -> bool:
    """Whether each row starts with its number under no heading, as pandas prints and R saves."""
    first = [cells[0] if len(cells) == width + 1 and cells[-1] else "" for _, cells in rows]
    return any(first == [str(i + base) for i in range(len(rows))] for base in (0, 1))


def _check_marks(cells: Iterable[tuple[int, str]], delimiter: str, path: PathLike) -> None:
    """Refuse numbers in which a point or a comma might separate thousands."""
    seen: dict[str, tuple[int, str]] = {}
    surely_decimal = False
    for line, cell in cells:
        mark = "," if "," in cell else "." if "." in cell else ""
        if mark and not (surely_decimal and mark in seen) and _NUMBER.fullmatch(cell):
            seen.setdefault(mark, (line, cell))
            surely_decimal = surely_decimal or not _GROUPED.fullmatch(cell)
    if len(seen) == 2:
        (a, point), (b, comma) = seen["."], seen[","]
        raise InputError(
            f"{path} is ambiguous: line {a} has a point in {point} and line {b} a comma in "
            f"{comma}. Use one decimal mark, and no thousands separator"
        )
    doubtful = "." if delimiter == ";" else ","
    if doubtful in seen and not surely_decimal:
        line, cell = seen[doubtful]
        raise InputError(
            f"{path}, line {line}: {cell} is ambiguous, since {doubtful!r} may mark decimals or "
            "thousands. Write it with no separator, or in exponent form"
        )


def _value(cell: str) -> float | str:
    if not _NUMBER.fullmatch(cell):
        return cell
    try:
        return float(cell)
    except ValueError:
        return float(re.sub(r"[dD]|(?<=\d)(?=[-+])", "e", cell.replace(",", ".")))
