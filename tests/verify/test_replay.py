import json
import math

import numpy as np
import oracle
import pytest
from helpers import ROOT, cli

import ffwrap
from ffwrap import Case, InputError

AIMED = {"method": "accurate", "target_u": "x < L/3", "target_ut": "x", "rho0": 1, "rho1": 1}


@pytest.mark.parametrize("alpha", ["1 + t/4", "1 + 0.2*sin(2*t)", "2 - abs(t - 3)/5"])
def test_rough_controls_replay_as_by_brute_force(alpha):
    case = Case(alpha=alpha, T=7, sigma=2, u0="x > 0.4", u1="sin(9*x)", u2="t*(x < 0.7)", **AIMED)
    rng = np.random.default_rng(1)
    t = np.sort(np.r_[0, rng.uniform(0, 7, 40), 2.5, 2.5, 7])
    w1, w2 = rng.normal(size=(2, len(t)))
    replayed = ffwrap.replay(case, {"t": t, "w1": w1, "w2": w2})
    misses = oracle.misses(case, t, w1 + w2)
    assert (replayed.miss_u, replayed.miss_ut) == pytest.approx(misses, rel=2e-5)
    assert replayed.J_follower == pytest.approx(oracle.follower_cost(case, t, w1, w2), rel=2e-4)
    points = rng.uniform(0, 7, 50), rng.uniform(0, 0.8, 50)
    exact = np.subtract(*oracle.halves(case, t, w1 + w2, *points))
    assert replayed.at(*points) == pytest.approx(exact, abs=1e-5)
    assert "outside leader_window" in replayed.notes[0]


def test_a_ramp_has_its_closed_form():
    """u = t − x behind the front, which has not yet met the end."""
    case = Case(k=0, T=0.5, u2=0, sigma=3, **AIMED | {"target_u": 0, "target_ut": 0})
    replayed = ffwrap.replay(case, {"t": [0, 0.5], "w2": [0, 0.5]})
    assert replayed.miss_u == pytest.approx(math.sqrt(1 / 24), rel=1e-12)
    assert replayed.miss_ut == pytest.approx(math.sqrt(1 / 24 - 1 / 64), rel=1e-12)
    assert replayed.J_follower == pytest.approx(0.5**4 / 24 + 3 / 48, rel=1e-12)


def test_the_command_replays_a_solves_controls():
    case = ROOT / "runs/leader.toml"
    solved = json.loads(cli("solve", case, "--engine=python", "--out=o", "--json").stdout)
    replayed = json.loads(cli("replay", case, "o/controls.csv", "--json").stdout)
    for name in ("miss_u", "miss_ut", "J_leader", "J_follower"):
        assert replayed[name] == pytest.approx(solved[name], rel=1e-4)
    assert replayed["notes"] == [] and "J_follower" in cli("replay", "o/result.npz").stdout
    assert "T = 5" in cli("replay", "o/controls.csv", "--set=T=5", status=2).stderr


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"t": [0, 1]}, "w1, w2 or both"),
        ({"t": [0, 1], "w1": [0, 1, 2]}, "shape"),
        ({"t": [0, 1], "w1": [0, np.nan]}, "NaN"),
        ({"t": [0, 0.7, 0.3, 1], "w1": [0, 1, 2, 3]}, "in order"),
        ({"t": [0, 0.5], "w1": [0, 1]}, "runs from 0 to 0.5"),
    ],
)
def test_bad_controls_are_refused(controls, message):
    with pytest.raises(InputError, match=message):
        ffwrap.replay(Case(T=1), controls)
