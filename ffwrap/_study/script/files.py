"""The files that a script reads. They travel with it, and are part of its run's name."""

import functools
import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..._base import limits
from ..._io.text import decode, read_bytes

# Comments come first, so that what they hold is passed over.
_READ = re.compile(
    r'//[^\n]*|/\*.*?\*/|(include\s*|(?:read\w*|gmshload\w*|ifstream\s+\w+)\s*\(\s*)"([^"\n]*)"'
    r'|"(?:\\.|[^"\\\n])*"',
    re.S,
)


class Files:
    """Relative to `folder`. `extra` are files whose names a script computes."""

    def __init__(self, folder: Path, extra: Iterable[str]) -> None:
        self._folder = folder
        self._bytes = functools.cache(lambda path: read_bytes(path, limits.INPUT_FILE_BYTES))
        self._extra = {os.path.normpath(name): self._bytes(folder / name) for name in extra}

    def gather(self, script: str) -> tuple[str, dict[str, bytes]]:
        """The script, and each file by the name that the script then has for it."""
        files = dict(self._extra)

        def followed(text: str, near: Path) -> str:
            def shipped(found: re.Match[str]) -> str:
                places = [folder / found[2] for folder in (self._folder, near)] if found[2] else []
                if not (path := next(filter(os.path.isfile, places), None)):
                    return found[0]  # it is FreeFem++'s own, or the script makes it
                name = os.path.relpath(path, self._folder)
                if not is_inside(name):
                    name = f"outside/{hashlib.sha256(name.encode()).hexdigest()[:8]}/{path.name}"
                if name not in files:
                    files[name] = self._bytes(path)
                    if found[1].startswith("include"):
                        files[name] = followed(decode(files[name], path), path.parent).encode()
                return f'{found[1]}"{name}"'

            return _READ.sub(shipped, text)

        return followed(script, self._folder), files


def is_inside(name: str) -> bool:
    return not os.path.isabs(name) and os.path.normpath(name).split(os.sep)[0] != ".."
