"""Write the table of keys in docs/cases.md from the docstring of `Case`.

The table is kept in the page, and not made by Sphinx, so that it can be read on a forge.
"""

import inspect
import re
from pathlib import Path

import ffwrap

PAGE = Path(__file__).parent.parent / "docs" / "cases.md"
_MARK = "<!-- scripts/docs writes this table from the docstring of ffwrap.Case -->\n"


def table() -> str:
    docstring = inspect.getdoc(ffwrap.Case) or ""
    parameters = docstring.partition("\nParameters\n")[2].partition("\nRaises\n")[0]
    lines = ["| Key | Meaning |", "|---|---|"]
    for names, meaning in re.findall(r"^(\w.*)\n((?: .*\n)+)", parameters, re.M):
        keys = ", ".join(f"`{name}`" for name in names.split(", "))
        lines.append(f"| {keys} | {' '.join(meaning.split())} |")
    return "\n".join(lines) + "\n"


def up_to_date(page: str) -> str:
    before, after = page.split(_MARK)
    return before + _MARK + table() + re.sub(r"\A(\|.*\n)*", "", after)


if __name__ == "__main__":
    PAGE.write_text(up_to_date(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
