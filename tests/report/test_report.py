import html
import math
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import cli

import ffwrap
from ffwrap._report import published, tables

STATES = {f"state_{name}" for name in ("1Tc", "5Tc", "10Tc", "sigma_10", "sigma_1e10")}
SURFACES = {name.replace("state", "surface") for name in STATES}
MESHES = {"mesh_1Tc", "mesh_5Tc", "mesh_10Tc"}
DIFFERENCES = {f"difference_{name}" for name in ("leader", "sign", "damping", "convergence")}


def text_of(folder):
    page = (folder / "report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def figures(folder):
    png, pdf = ({path.stem for path in folder.glob(f"figures/*.{kind}")} for kind in ("png", "pdf"))
    assert png == pdf
    return png - {"iterations_sigma", "errors_sigma", "leader_steering"}


def test_with_freefem(freefem):
    folder = Path("a $b")
    assert "Table 1, iterations: does not reproduce" in cli("reproduce", "--out", folder).stdout
    assert figures(folder) == STATES | MESHES | DIFFERENCES | SURFACES
    one, two, three = (pd.read_csv(folder / f"table{n}.csv") for n in (1, 2, 3))
    assert list(one["iterations"]) == [6, 7, 8, 9, 9, 10, 11, 13, 14, 15]
    assert list(one["iterations_verdict"]) == ["match"] * 2 + ["differs"] * 8
    assert list(three["iterations"]) == [45, 6, 4, 3, 3, 2, 2, 2, 2, 2]
    for name in ("vertices", "triangles"):
        assert list(two[name]) == pytest.approx(list(two[f"{name}_published"]), rel=0.03)
    perimeters = 2 + two["T_over_Tc"] * ffwrap.Case().T * (1.25 + math.sqrt(17) / 4)
    assert list(two["border_length"]) == pytest.approx(list(perimeters), rel=1e-9)
    assert set(two["border_length_verdict"]) == {"differs"}
    assert set(two["border_length_matches"]) == {"planar"}
    # Each version of FreeFem++ meshes a little differently, so these hold with some room.
    assert list(two["vertices_planar"]) == pytest.approx(list(two["vertices_published"]), rel=0.05)
    assert list(three["iterations_planar"][2:]) == [4, 3, 3, 3, 2, 2, 2, 2]
    ratios = (three["error_at_published_pass_planar"] / three["error_published"])[1:-1]
    assert ratios.min() > 1.2 and ratios.max() < 1.5
    assert (one["iterations_planar_fixed_step"] - one["iterations_published"]).abs().max() <= 1
    assert one["iterations_planar"].iloc[-1] > 25
    assert list(three)[:7] == [
        "sigma",
        *(name + end for name in ("iterations", "error") for end in ("", "_published", "_verdict")),
    ]
    assert "chosen for its fit" in (folder / "table2.tex").read_text()
    text = text_of(folder)
    for part in (
        "This is an inference",
        "gives 10 of 10 lengths",
        "chosen for its fit",
        "2815.4",
        "2853.0",
        "2804.2",
        "2755.7",
        "0.454",
    ):
        assert part in text
    assert 96 <= float(re.search(r"λ is about (\d+)", text)[1]) <= 97
    assert "0 to run" in cli("reproduce", "--out", folder).stderr


def test_without_freefem(monkeypatch):
    monkeypatch.setenv("FFWRAP_FREEFEM", "/no/such/FreeFem++")
    # With other published numbers, the verdicts change and the computed ones do not.
    monkeypatch.setattr(published, "TABLE3", [(2, 1.0)] * 10)
    folder = ffwrap.reproduce("out", "python").parent
    assert figures(folder) == STATES | DIFFERENCES
    assert set(pd.read_csv(folder / "table2.csv")["vertices_verdict"]) == {"needs FreeFem++"}
    text = text_of(folder)
    assert "engine python" in text and "Table 2 needs FreeFem++" in text
    assert "Table 3, iterations 5 of 10 needs FreeFem++" in text
    assert "As printed: 45 6 4 3 3 2 2 2 2 2" in text


def test_a_crash_stops_the_report(faulty):
    faulty("echo out of memory; exit 1")
    assert "out of memory" in cli("reproduce", status=3).stderr
    assert not Path("reproduction/report.html").exists()


def test_the_rules():
    assert tables.SMALL.holds(1.09, 1) and not tables.SMALL.holds(0.89, 1)
    assert tables.MESH.holds(1029, 1000) and not tables.MESH.holds(1031, 1000)
