"""Render a user's template with the values of one run."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2
import jinja2.ext
import jinja2.meta
from jinja2.lexer import Token, TokenStream
from markupsafe import Markup

from ..._base import limits
from ..._base.errors import InputError, quoted, suggestion
from ..._base.values import as_list, is_number, is_whole, plain
from ..._formulas.formula import real_literal
from ..._io.text import read_text
from .files import Files
from .task import ScriptTask, export_code

# The columns that every study's table has.
RESERVED = ("status", "engine", "converged", "reason", "warnings", "run", "stale")
_MARK = re.compile("\x00([^\x01]*)\x01")


def as_value(value: Any) -> Any:
    """As plain Python. Raises ValueError unless FreeFem++ has a literal for it."""
    value = plain(value)
    if isinstance(value, str) and re.search(r"[^\t\n -~]", value):
        raise ValueError(f"FreeFem++ takes only printable ASCII in a text, not {quoted(value)}")
    if isinstance(value, bool | str):
        return value
    if is_whole(value) and abs(value) < 2**63:
        return int(value)
    if is_number(value) and not is_whole(value) and math.isfinite(value):
        return float(value)
    if items := as_list(value):
        return [as_value(item) for item in items]
    raise ValueError(
        f"{quoted(value)} is not a finite number, a text, true, false, or a list of them"
    )


def literal(value: Any) -> Markup:
    """What {{ value }} becomes. Only the filter `safe` lets text through as code."""
    if isinstance(value, Markup | jinja2.Undefined):
        return Markup(str(value))
    value = as_value(value)
    if isinstance(value, list):
        return Markup(f"[{', '.join(map(literal, value))}]")
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
        return Markup(f'"{escaped}"')
    text = real_literal(value) if isinstance(value, float) else str(value).lower()
    return Markup(f"({text})" if text.startswith("-") else text)


class _Loader(jinja2.BaseLoader):
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str, None]:
        path = self._folder / template
        return read_text(path, limits.INPUT_FILE_BYTES), str(path), None


class _LineMarks(jinja2.ext.Extension):
    """Puts the template's name and line number at the start of each piece of its text."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            if token.type in ("data", "variable_begin"):
                lines = token.value.split("\n") if token.type == "data" else [""]
                marked = (
                    f"\x00{stream.name}, line {token.lineno + i}\x01{line}"
                    for i, line in enumerate(lines)
                )
                yield Token(token.lineno, "data", "\n".join(marked))
            if token.type != "data":
                yield token


class Template:
    def __init__(self, path: Path, files: Iterable[str]) -> None:
        self._path, self._files = path, Files(path.parent, files)
        options: dict[str, Any] = {
            "loader": _Loader(path.parent),
            "undefined": jinja2.StrictUndefined,
            "autoescape": True,  # so that the output of a macro counts as code, and not as text
            "finalize": jinja2.pass_context(lambda _, value: literal(value)),
            "keep_trailing_newline": True,
        }
        environment = jinja2.Environment(**options)
        try:
            self._plain = environment.get_template(path.name)
            self._marked = jinja2.Environment(extensions=[_LineMarks], **options).get_template(
                path.name
            )
            self._used = _names_in(environment, path.name, set())
        except jinja2.TemplateSyntaxError as error:
            raise InputError(f"{error.filename}, line {error.lineno}: {error.message}") from None

    def task(self, given: Mapping[str, Any]) -> ScriptTask:
        """Raises InputError with each mistake."""
        values, problems = {}, []
        for key, value in given.items():
            try:
                if key in (*RESERVED, "export"):
                    raise ValueError("ffwrap uses that name itself")
                if self._used is not None and key not in self._used:
                    raise ValueError(
                        f"{self._path.name} does not use it{suggestion(key, self._used)}"
                    )
                values[key] = as_value(value)
            except ValueError as error:
                problems.append(f"{key}: {error}")
        if problems:
            raise InputError(problems)
        exports: dict[str, None] = {}

        def export(name: str, value: str | None = None) -> Markup:
            if not re.fullmatch(r"[A-Za-z]\w{0,99}", name, re.A) or name in (*RESERVED, *values):
                raise ValueError(
                    f"{quoted(name)} cannot name an export: it must be a new, plain name"
                )
            exports[name] = None
            return Markup(export_code(name, value or name))

        try:
            text, marked = (t.render(values, export=export) for t in (self._plain, self._marked))
        except InputError:
            raise
        except Exception as error:  # a template may do any arithmetic
            raise InputError(f"{self._path}: {error}") from None
        if not exports:
            raise InputError(
                f'{self._path} exports nothing: add {{{{ export("NAME") }}}} for each result'
            )
        places = [(_MARK.findall(line) or [""])[0] for line in marked.split("\n")]
        if len(places) != text.count("\n") + 1:  # a filter saw the marks, and they changed its work
            places = []
        return ScriptTask(*self._files.gather(text), values, list(exports), places)


def _names_in(environment: jinja2.Environment, name: str, seen: set[str]) -> set[str] | None:
    """The variables of a template and of those that it includes, or None if that cannot be told."""
    assert environment.loader
    seen.add(name)
    source, path, _ = environment.loader.get_source(environment, name)
    tree = environment.parse(source, name, path)
    names = {node.name for node in tree.find_all(jinja2.nodes.Name)}
    for other in jinja2.meta.find_referenced_templates(tree):
        if other not in seen:
            if other is None or (more := _names_in(environment, other, seen)) is None:
                return None
            names |= more
    return names
