"""What a result shows of itself: a figure, an animation, and HTML for a notebook."""

import base64
import html
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from .._base.errors import InputError, quoted
from .._base.values import is_whole
from .._case.result import Result
from .._io.text import PathLike
from .._io.write import write
from . import figures, membrane

if TYPE_CHECKING:
    from .animation import Animation


def plot(result: Result, path: PathLike | None = None) -> Figure:
    figure = (figures if result.triangles is None else membrane).solution(result)
    if path is not None:
        figures.save(figure, Path(path))
    return figure


def animate(result: Result, path: PathLike | None, frames: int) -> "Animation":
    from . import animation

    if not (is_whole(frames) and 2 <= frames <= 1000):
        raise InputError(f"frames must be a whole number from 2 to 1,000, not {quoted(frames)}")
    if path is not None and Path(path).suffix.lower() != ".gif":
        raise InputError(f"an animation's name must end in .gif, not {Path(path).name}")
    made = animation.animate(result, int(frames))
    if path is not None:
        write(Path(path), made.gif)
    return made


def picture(data: bytes, kind: str, text: str) -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    return f'<img src="{source}" alt="{html.escape(text)}" style="max-width: 100%">'


def page(
    headline: str, rows: Sequence[Sequence[Any]], remarks: Iterable[str], figure: Figure
) -> str:
    """`rows` start with the table's headings. All text is escaped."""

    def cells(row: Sequence[Any], tag: str) -> str:
        texts = (f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row)
        return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in texts)}</tr>"

    table = cells(rows[0], "th") + "".join(cells(row, "td") for row in rows[1:])
    notes = "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks)
    image = picture(figures.image(figure, "png", dpi=90), "png", headline)
    return f"<div><p><b>{html.escape(headline)}</b></p><table>{table}</table>{notes}{image}</div>"


def result_page(result: Result) -> str:
    summary = result.summary()
    numbers = result._scalars | {
        name: summary[name]
        for name in ("miss_u", "miss_ut", "iterations", "error_estimate")
        if summary.get(name) is not None
    }
    state = "converged" if result.converged else "NOT converged"
    remarks = filter(None, [result.reason, *result.warnings])
    rows: list[list[Any]] = [list(numbers), list(numbers.values())]
    return page(f"{result.case!r} on engine {result.engine}: {state}", rows, remarks, plot(result))
