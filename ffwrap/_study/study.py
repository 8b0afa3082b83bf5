"""A study file as a list of checked cases."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._io import table
from .._io.text import PathLike, read_text
from .._io.toml import read_toml, value_of
from .._model import limits
from .._model.case import KEYS, Case
from .._model.errors import InputError, quoted, suggestion
from .._model.keys import as_list, is_number, is_whole, plain

# Free text that goes with a case into the results, and is no part of it.
LABELS = ("label", "name", "note", "notes", "comment", "comments", "remarks", "description")
_OPTIONS: dict[str, tuple[Any, str]] = {
    "engine": (str, '"freefem" or "python"'),
    "fields": (bool, "true or false"),
    "timeout": (int | float, "a number of seconds"),
}
_MOST_PROBLEMS = 100

Entry = tuple[str, dict[str, Any]]  # where a case comes from, and its own keys


@dataclass(frozen=True)
class Study:
    """`rows` holds, for each case, its values of the keys that vary and its labels."""

    cases: list[Case]
    rows: list[dict[str, Any]]
    options: dict[str, Any] = field(default_factory=dict)


def read_study(source: PathLike | Mapping[str, Any] | Iterable[Case]) -> Study:
    """From a TOML or CSV file, from a mapping laid out like the TOML, or from cases."""
    if isinstance(source, Mapping):
        return _from_document(source)
    if isinstance(source, str) or not isinstance(source, Iterable):
        if Path(source).suffix.lower() == ".toml":
            return _from_document(read_toml(source))
        return _from_table(source)
    return of_cases(list(itertools.islice(source, limits.STUDY_CASES + 1)))


def of_cases(cases: list[Case]) -> Study:
    _check_size(len(cases))
    if not all(isinstance(case, Case) for case in cases):
        raise InputError("a study is a file, a mapping, or a list of ffwrap.Case")
    varied = [key for key in KEYS if len({getattr(case, key) for case in cases}) > 1]
    return Study(cases, [_row(case, varied) for case in cases])


def _check_size(count: float) -> None:
    if not count:
        raise InputError("the study has no cases")
    if count > limits.STUDY_CASES:
        raise InputError(f"the study has more cases than the limit of {limits.STUDY_CASES:,}")


def _row(case: Case, keys: Iterable[str]) -> dict[str, Any]:
    values = {key: getattr(case, key) for key in keys}
    return {key: str(list(v)) if isinstance(v, tuple) else v for key, v in values.items()}


def _build(
    shared: Mapping[str, Any], entries: Iterable[Entry], columns: Iterable[str], problems: list[str]
) -> tuple[list[Case], list[dict[str, Any]]]:
    """Check every case. A mistake that many share is named once."""
    varied = [key for key in dict.fromkeys(columns) if key in KEYS]
    cases, rows = [], []
    places: dict[str, list[str]] = {}
    for place, own in entries:
        labels = {key: str(own.pop(key)) for key in LABELS if key in own}
        try:
            cases.append(Case(**{**shared, **own}))
            rows.append(labels | _row(cases[-1], varied))
        except InputError as error:
            for problem in error.problems:
                places.setdefault(problem, []).append(place)
    for problem, where in itertools.islice(places.items(), _MOST_PROBLEMS):
        others = f" and {len(where) - 1} more" if len(where) > 1 else ""
        problems.append(f"{where[0]}{others}: {problem}")
    if len(places) > _MOST_PROBLEMS:
        problems.append(f"and {len(places) - _MOST_PROBLEMS} more mistakes")
    if problems:
        raise InputError(problems)
    return cases, rows


def _from_document(document: Mapping[str, Any]) -> Study:
    problems = []
    parts: dict[str, Any] = {"case": {}, "sweep": {}, "options": {}, "cases": []}
    for name, content in document.items():
        if name not in parts:
            hint = " (a case's keys go under [case])" if name in KEYS else ""
            problems.append(f"unknown section {quoted(name)}{hint or suggestion(name, parts)}")
        elif name == "cases":
            if (tables := as_list(content)) is not None and all(
                isinstance(each, Mapping) for each in tables
            ):
                parts[name] = tables
            else:
                problems.append("cases must be a list of tables, each headed [[cases]]")
        elif isinstance(content, Mapping):
            parts[name] = content
        else:
            problems.append(f"{name} must be a table, headed [{name}]")
    for name, value in parts["options"].items():
        if name not in _OPTIONS:
            problems.append(f"unknown option {quoted(name)}{suggestion(name, _OPTIONS)}")
        elif not isinstance(plain(value), _OPTIONS[name][0]):
            problems.append(f"option {name} must be {_OPTIONS[name][1]}, not {quoted(value)}")
    axes = {}
    for key, spec in parts["sweep"].items():
        try:
            axes[key] = _axis(key, spec)
        except ValueError as error:
            problems.append(f"[sweep] {key}: {error}")

    has_product = bool(parts["sweep"] or (parts["case"] and not parts["cases"]))
    if not problems or has_product:
        _check_size(
            (math.prod(map(len, axes.values())) if has_product else 0) + len(parts["cases"])
        )

    def entries() -> Iterator[Entry]:
        if has_product:
            for i, values in enumerate(itertools.product(*axes.values()), 1):
                yield f"case {i}", dict(zip(axes, values, strict=True))
        for i, own in enumerate(parts["cases"], 1):
            yield f"[[cases]] number {i}", dict(own)

    columns = itertools.chain(axes, *parts["cases"])
    return Study(
        *_build(parts["case"], entries(), columns, problems),
        {k: plain(v) for k, v in parts["options"].items()},
    )


def _axis(key: str, spec: Any) -> list[Any]:
    if isinstance(spec, Mapping):
        return _range(spec, whole=key in ("N", "M", "max_iterations"))
    if isinstance(spec, str) or not isinstance(spec, Iterable) or not (values := list(spec)):
        raise ValueError(f"expected a list of values or {{from, to, count}}, not {quoted(spec)}")
    return values


def _range(spec: Mapping[str, Any], whole: bool) -> list[Any]:
    if not {"from", "to", "count"} <= spec.keys() <= {"from", "to", "count", "scale"}:
        raise ValueError(f"a range takes from, to, count and maybe scale, not {', '.join(spec)}")
    first, last, count = (plain(spec[name]) for name in ("from", "to", "count"))
    scale = spec.get("scale", "linear")
    if not all(is_number(end) and abs(end) <= limits.LARGEST for end in (first, last)):
        raise ValueError(f"from and to must be finite numbers, not {quoted(first)}, {quoted(last)}")
    if not is_whole(count) or not 1 <= count <= limits.STUDY_CASES:
        raise ValueError(
            f"count must be a whole number from 1 to the limit of {limits.STUDY_CASES:,}, "
            f"not {quoted(count)}"
        )
    if scale not in ("linear", "log"):
        raise ValueError(f'scale must be "linear" or "log", not {quoted(scale)}')
    if scale == "log" and min(first, last) <= 0:
        raise ValueError("a log scale needs positive from and to")
    shares = [i / (count - 1) for i in range(1, count - 1)]
    if scale == "log":
        inner = [first * (last / first) ** share for share in shares]
    else:
        inner = [first * (1 - share) + last * share for share in shares]
    # Rounded, so that a range through 1000 or 0.3 meets the stored run of that very number.
    values = [first, *(float(f"{value:.13g}") for value in inner), last][:count]
    return [round(value) for value in values] if whole else values


def _from_table(path: PathLike) -> Study:
    known = (*KEYS, *LABELS)
    found = table.parse_table(
        read_text(path, limits.INPUT_FILE_BYTES),
        path,
        {table.canonical_name(name): name for name in known},
        lambda names: any(name in KEYS for name in names),
        "keys such as k, T and sigma. A TOML study's name must end in .toml",
        verbatim=LABELS,
    )
    _check_size(len(found.lines))
    # An unknown column may be a misspelt key, so it is never passed over.
    problems = [
        f"unknown column {quoted(name)}{suggestion(name, known) or ' (free text goes under label)'}"
        for name in found.unknown
    ]
    for key in found.columns.keys() & LABELS:
        if re.fullmatch(r"(grand )?(total|sum|average|mean):?", str(found.columns[key][-1]), re.I):
            problems.append(
                f"line {found.lines[-1]} looks like a spreadsheet's total: delete or relabel it"
            )
    entries = (
        (
            f"line {line}",
            {key: _cell(key, cells[i]) for key, cells in found.columns.items() if cells[i] != ""},
        )
        for i, line in enumerate(found.lines)
    )
    return Study(*_build({}, entries, found.columns, problems))


def _cell(key: str, cell: float | str) -> Any:
    if isinstance(cell, float) or key in LABELS:
        return cell
    cell = cell.removeprefix("'")  # a spreadsheet's mark for text
    if isinstance(KEYS[key].default, tuple):
        # Where decimals have commas, a window is written [0,5; 1] or [0,5, 1].
        if ends := re.fullmatch(r"\[\s*(\d,\d+|\d)\s*(?:;|,\s)\s*(\d,\d+|\d)\s*\]", cell):
            return [float(end.replace(",", ".")) for end in ends.groups()]
        return value_of(cell)
    return cell.lower() if key == "method" else cell
