"""Reading studies, and their tables and plots."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, cli

import ffwrap
from ffwrap import Case, InputError
from ffwrap._study.study import read_study

STUDY = """
[case]
N = 12
M = 12
[sweep]
T = ["Tc", "2*Tc"]
sigma = { from = 1e2, to = 1e4, count = 3, scale = "log" }
[[cases]]
sigma = 0.01
label = "=diverges"
"""


def test_products_ranges_and_listed_cases(engine):
    Path("s.toml").write_text(STUDY)
    done = cli("sweep", "s.toml", "--engine", engine, status=1)
    assert "6 ok, 1 not converged" in done.stdout and "left" in done.stderr
    table = pd.read_csv("s/results.csv")
    assert list(table["sigma"]) == [100, 1000, 10000] * 2 + [0.01]
    assert "diverges" in table["reason"][6] and table["label"][6] == "'=diverges"
    case = Case(N=12, M=12, T="2*Tc", sigma=1000)
    assert table["norm_w2"][4] == pytest.approx(ffwrap.solve(case, engine).norm_w2, rel=1e-12)
    assert ffwrap.load("s", 4).case == ffwrap.load("s", table["run"][4]).case == case
    assert list(ffwrap.results("s")["norm_w2"]) == pytest.approx(list(table["norm_w2"]), rel=1e-13)
    assert "0 to run" in cli("status", "s").stdout


def test_the_whole_study_is_checked_first():
    text = (
        "[case]\nsigam = 1\n[sweep]\nk = [0.2, 1.5]\nN = {from = 1}\n[other]\n[options]\nfield = 1"
    )
    Path("s.toml").write_text(text)
    message = cli("sweep", "s.toml", status=2).stderr
    for part in ("5 mistakes", "and 1 more: unknown key", "case 2: k must", "a range", "'other'"):
        assert part in message
    assert not Path("s").exists()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({}, "no cases"),
        ({"sweep": {"k": []}}, "expected a list"),
        ({"sweep": {"k": {"from": 0, "to": 0.5, "count": 3, "scale": "log"}}}, "positive"),
        ({"sweep": {key: range(1, 1000) for key in ("sigma", "u2", "T")}}, "limit of 200,000"),
        ({"sweep": {"k": {"from": 0, "to": 1, "count": 10**12}}}, "limit of 200,000"),
        ({"sigma": 3}, "under .case."),
        ([1], "list of ffwrap.Case"),
    ],
)
def test_mistakes(study, message):
    with pytest.raises(InputError, match=message):
        read_study(study)


def test_ranges_hold_their_ends_in_order():
    rng = np.random.default_rng(1)
    for _ in range(50):
        low, high = sorted(10 ** rng.uniform(-5, 9, 2))
        spec = {"from": float(low), "to": float(high), "count": int(rng.integers(2, 30))}
        for scale, space in (("log", np.geomspace), ("linear", np.linspace)):
            cases = read_study({"sweep": {"sigma": spec | {"scale": scale}}}).cases
            expected = space(low, high, spec["count"])
            assert [case.sigma for case in cases] == pytest.approx(expected, rel=1e-12)


def test_both_methods_share_a_table(engine):
    frame = ffwrap.sweep(ROOT / "runs" / "mixed.csv", "out", engine)
    assert set(frame["status"]) == {"ok"} and list(frame["error_estimate"].notna()) == [0, 1, 1, 1]
    stored, direct = ffwrap.load("out", 1), ffwrap.solve(Case(method="accurate"), engine)
    assert np.array_equal(stored.x, direct.x) and stored.p is None
    np.testing.assert_allclose(stored.u, direct.u, atol=1e-10)


@pytest.mark.parametrize(
    "name", ["paper-horizons", "paper-sigmas", "convergence-map", "leader-cost"]
)
def test_the_examples_run_as_their_comments_say(name):
    Path("runs").mkdir()
    text = (ROOT / "runs" / f"{name}.toml").read_text()
    Path(f"runs/{name}.toml").write_text(text)
    sweep, plot = (line.split()[2:] for line in text.splitlines() if line.startswith("#   ffwrap"))
    cli(*sweep, "--engine=python", status=int(name == "convergence-map"))
    assert Path(cli(*plot).stdout.strip()).read_bytes().startswith(b"\x89PNG")


def test_plots_show_the_table():
    study = {"case": {"N": 8, "M": 8}, "sweep": {"sigma": [1e-3, 1e2, 1e4], "u2": [1, "x"]}}
    frame = ffwrap.sweep(study, "out", "python")
    axes = ffwrap.plot(frame, "norm_w2", "sigma", "u2", lines=True).axes[0]
    first = axes.lines[0].get_ydata()
    assert np.isnan(first[0]) and list(first[1:]) == list(frame["norm_w2"][[2, 4]])
    assert axes.get_xscale() == "log"
    assert (
        ffwrap.plot("out", "iterations", "sigma", "u2").axes[0].images[0].get_array().count() == 4
    )
    with pytest.raises(InputError, match="did you mean sigma"):
        ffwrap.plot(frame, "norm_w2", "sigm")


def test_a_run_keeps_its_provenance(freefem):
    ffwrap.sweep([Case(N=8, M=8)], "out")
    record = json.loads(next(Path("out/runs").rglob("*.json")).read_text())
    assert record["format"] == 2 and record["case"] == Case(N=8, M=8).to_dict()
    assert record["solver"]["version"].startswith("FreeFem++ ")
    assert record["provenance"].keys() >= {"ffwrap", "python", "host", "finished", "seconds"}
