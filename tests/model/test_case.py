import json
import pickle

import numpy as np
import pytest
from helpers import cli, settings

from ffwrap import Case, InputError

TARGET = {"method": "accurate", "target_u": 0, "rho0": 1, "rho1": 1}


def test_the_default_is_the_papers_first_experiment():
    case = Case()
    assert (case.method, case.k, case.sigma, case.u2) == ("paper", 0.25, 100, 10)
    assert (case.N, case.M, case.tol, case.max_iterations) == (100, 100, 1e-5, 100)
    assert pytest.approx(17.5978, abs=1e-4) == case.T


def test_equal_cases_have_one_canonical_form():
    a = Case(sigma=5, N=50, u0="x**2", u1=0, leader_window=[0, 1], T="2*Tc")
    b = Case(sigma="10/2", N=50.0, u0=" x ^ 2.0", u1=-0.0, leader_window=(0.0, 1.0), T=2 * Case().T)
    c = a.replace(sigma=np.float32(5), N=np.int64(50), leader_window=np.array([0, 1]))
    assert a == b == c == Case(**a.to_dict()) == pickle.loads(pickle.dumps(a))
    assert json.dumps(a.to_dict()) == json.dumps(b.to_dict()) == json.dumps(c.to_dict())


def test_replace_follows_tc():
    assert Case(T="2*Tc").replace(k=0.3).T == 2 * Case(k=0.3).T


def test_with_one_target_the_other_is_zero():
    assert Case(**TARGET | {"target_u": "x"}).target_ut == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"k": 1}, "0 <= k < 1"), ({"k": -0.1}, "0 <= k < 1"), ({"k": float("nan")}, "k must"),
        ({"sigma": 0}, "sigma must be a positive"), ({"sigma": float("nan")}, "sigma must"),
        ({"sigma": True}, "sigma must"), ({"sigma": 10**400}, "sigma must"),
        ({"u2": float("inf")}, "u2 must"), ({"T": float("nan")}, "T must"), ({"T": -1}, "T must"),
        ({"k": 0.9}, "Tc, which overflows"), ({"k": 0}, "Tc, which is not defined"),
        ({"k": 0.8}, "limits"), ({"sigam": 1}, "did you mean sigma"), ({"n": 5}, "did you mean N"),
        ({"u0": "t"}, "unknown name 't'"), ({"u0": "log(x)"}, "not finite"),
        ({"u2": "1/(t - 0)"}, "not finite"), ({"f0": "exp(100*x)"}, "too large"),
        ({"N": 10**6}, "limit of 100,000"), ({"N": 10**4, "M": 10**4}, "limit of 10,000,000"),
        ({"N": 10.5}, "whole number"), ({"M": 1}, "M must"), ({"tol": 0}, "tol must"),
        ({"leader_window": [0.7, 0.2]}, "leader_window"), ({"follower_window": 1}, "follower_w"),
        ({"method": "exact"}, '"paper" or "accurate"'), ({"target_u": 0}, "needs method"),
        (TARGET | {"f0": "x"}, "belongs to method"), (TARGET | {"rho1": None}, "rho1 is missing"),
        (TARGET | {"target_u": None}, "give target_u"), (TARGET | {"rho0": 0}, "rho0 must"),
        ({"method": "accurate", "k": 0, "T": 1e6}, "round trips"),
    ],
)  # fmt: skip
def test_mistakes(keys, message):
    with pytest.raises(InputError, match=message):
        Case(**keys)


def test_every_mistake_is_named_before_anything_runs(monkeypatch, tmp_path):
    monkeypatch.setenv("FFWRAP_FREEFEM", "/nowhere")  # looking for it would exit with 3
    keys = settings(k=0.9, sigma="nan", sigmaa=1, u0="sin(", N=50_000, M=50_000)
    message = cli("solve", *keys, "--set", "oops", "--out", "out", status=2).stderr
    for part in ("6 mistakes", "overflows", "sigma must", "sigmaa", "u0", "limit", "KEY=VALUE"):
        assert part in message
    assert not (tmp_path / "out").exists()
