"""What makes two runs the same run: the case, the engine, the solver's code and its version."""

import functools
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._methods.engines import Engine
from .._model.case import Case

# Figures, tables and the command line cannot change a result, and neither can the other engine.
_SHARED_CODE = ("_model", "_methods")


def digest(value: Any, length: int) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:length]


def run_name(case: Case, engine: str) -> str:
    """It starts with a letter so that no spreadsheet takes it for a number."""
    return "r" + digest([case.to_dict(), engine], 23)


@functools.cache
def code_digest(engine: str) -> str:
    package = Path(__file__).parent.parent
    files = sorted(file for name in _SHARED_CODE for file in (package / name).rglob("*.py"))
    files += sorted((package / f"_{engine}").glob("*.py"))
    if engine == "freefem":
        from .._freefem.script import template_folder

        files += sorted(template_folder().rglob("*.j2"))
    return digest([file.read_text(encoding="utf-8") for file in files], 16)


@dataclass(frozen=True)
class SolverId:
    engine: str
    code: str
    version: str

    @classmethod
    def of(cls, engine: Engine) -> "SolverId":
        return cls(engine.name, code_digest(engine.name), engine.version)

    @functools.cached_property
    def name(self) -> str:
        return digest([self.engine, self.code, self.version], 12)

    def change_from(self, old: "SolverId") -> str:
        changes = ["the solver's code changed"] * (self.code != old.code)
        changes += [f"{old.version} became {self.version}"] * (self.version != old.version)
        return " and ".join(changes)
