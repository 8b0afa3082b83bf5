"""A digest of the code that decides a method's numbers on one engine.

It covers the engine's module, what that imports from ffwrap, and the templates that they name,
without comments, docstrings, blank lines, or the names and places of files. A module that cannot
alter a number says `ALTERS_RESULTS = False`, and is left out, though what it imports is not.

Patterns do the reading, because `ast` prints other text under another version of Python.
"""

import functools
import hashlib
import importlib.util
import re
from pathlib import Path

from .._model import registry

_TRIPLE = r'"""(?:\\.|[^\\])*?"""'
_STRING = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
# Group 1 is kept. What else matches is a docstring or a comment.
_PYTHON_PROSE = re.compile(rf"^ *{_TRIPLE} *$|({_TRIPLE}|{_STRING})|#[^\n]*", re.M | re.S)
# "// EOM" ends a FreeFem++ macro, so it is code.
_TEMPLATE_PROSE = re.compile(r'(\{%.*?%\}|\{\{.*?\}\}|"[^"\n]*"|// EOM)|\{#.*?#\}|//[^\n]*', re.S)
_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)$", re.M)
_TEMPLATE = re.compile(r'"([\w/]+(?:\.edp)?\.j2)"')
# An optional attribute of a result, which another method may have added.
_OPTIONAL_FIELD = re.compile(r"^    \w+: .* \| None = None *$", re.M)


@functools.cache
def code_digest(method: str, engine: str) -> str:
    spec = importlib.util.find_spec(registry.METHODS[method])
    assert spec and spec.origin
    return of_file(Path(spec.origin).with_name(f"{engine}.py"))


@functools.cache
def of_script_runner() -> str:
    """A user's script is in its run's name, so only the code that reads its exports is left."""
    text = (Path(__file__).parent / "script" / "task.py").read_text(encoding="utf-8")
    return _hashed(_IMPORT.sub("", _PYTHON_PROSE.sub(r"\1", text)))


def of_file(root: Path) -> str:
    bodies: dict[Path, str] = {}
    imports: dict[Path, list[tuple[Path, str]]] = {}
    pending = [root]
    while pending:
        if (path := pending.pop()) not in bodies:
            text = _PYTHON_PROSE.sub(r"\1", path.read_text(encoding="utf-8"))
            imports[path] = _imports(path, text)
            pending += [source for source, _ in imports[path]]
            inert = re.search(r"^ALTERS_RESULTS = False", text, re.M)
            bodies[path] = "" if inert else _hashed(_OPTIONAL_FIELD.sub("", _IMPORT.sub("", text)))
    # An import is known by the code that it brings, not by where that lives.
    lines = {
        f"{body} {sorted(f'{bodies[source]} {name}' for source, name in imports[path])}"
        for path, body in bodies.items()
        if body
    }
    return _hashed("\n".join(sorted(lines)))


def _imports(path: Path, text: str) -> list[tuple[Path, str]]:
    """The file and the name of each relative import."""
    found = []
    for dots, module, names in _IMPORT.findall(text):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        for name in filter(None, map(str.strip, names.strip("()").split(","))):
            files = (base / f"{name.split()[0]}.py", base.with_suffix(".py"), base / "__init__.py")
            found.append((next(file for file in files if file.is_file()), name))
    return found


def _hashed(text: str) -> str:
    text = _TEMPLATE.sub(lambda name: _of_template(name[1]), text)
    lines = [line.rstrip() for line in text.splitlines() if line.strip()]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def _of_template(name: str) -> str:
    from .._freefem.templates import folder

    return _hashed(_TEMPLATE_PROSE.sub(r"\1", (folder() / name).read_text(encoding="utf-8")))
