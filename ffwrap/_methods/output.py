"""The folder that `ffwrap solve --out` writes."""

import contextlib
from pathlib import Path

import numpy as np

from .._io import archive
from .._io.write import json_text, write
from .._model.result import Result
from .._plots import figures, membrane
from .._version import __version__


def save(result: Result, folder: Path, solver_version: str) -> None:
    write(folder / "result.npz", archive.pack(result))
    about = {"format": archive.FORMAT, "ffwrap": __version__, "solver": solver_version}
    about["case"] = result.case.to_dict()
    write(folder / "summary.json", json_text(result.summary() | about))
    rows = np.column_stack([result.t, result.w1, result.w2]).tolist()
    write(folder / "controls.csv", "t,w1,w2\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows))
    script, log = folder / "script.edp", folder / "freefem.log"
    if result.script:
        write(script, result.script)
        write(log, result.log)
    else:
        # Those of an earlier run into this folder would pass for this one's.
        with contextlib.suppress(OSError):
            if b"Rendered by ffwrap" in script.read_bytes():
                script.unlink()
                log.unlink()
    draw = figures.solution if result.triangles is None else membrane.solution
    figures.save(draw(result), folder / "solution.png")
