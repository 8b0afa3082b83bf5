"""Method "accurate", as users see it."""

import math
import random

import numpy as np
import pytest
from helpers import cli, settings

import ffwrap


def accurate(**keys):
    return ffwrap.Case(method="accurate", **keys)


def target(rho0, rho1=None, u=0):
    return {"target_u": u, "rho0": rho0, "rho1": rho1 or rho0}


# From an independent prototype, by characteristics with extrapolation: about five digits.
REFERENCE_PRECISION = 2e-5
REFERENCES = [
    ({}, 0, 0.87657, 2755.72),
    ({"sigma": 10}, 0, 3.45669, 2646.41),
    ({"sigma": 1}, 0, 16.7947, 2412.23),
    ({"T": "10*Tc"}, 0, 7.15488, 190990),
    ({"k": 0.5, "T": 20}, 0, 2.42656, 5458.88),
    (target(0.3), 1.9076, 1.03330, 2854.85),
    (target(0.1), 2.2813, 1.05224, 2866.89),
    (target(0.3, u="sin(pi*x/L)"), 2.0073, 0.99344, 2835.64),
]


@pytest.mark.parametrize(("keys", "J", "norm", "J2"), REFERENCES)
def test_reference_rows(engine, keys, J, norm, J2):
    result = ffwrap.solve(accurate(**keys), engine)
    assert result.converged and not result.warnings
    for name, value, tol in (
        ("J_leader", J, 1e-2),
        ("norm_w2", norm, 2e-3),
        ("J_follower", J2, 5e-4),
    ):
        assert getattr(result, name) == pytest.approx(value, rel=tol)
        bound = max(3 * result.estimates[name], REFERENCE_PRECISION)
        assert getattr(result, name) == pytest.approx(value, rel=bound)
    assert 0 < result.error_estimate < 1e-2
    if J:
        assert max(result.miss_u, result.miss_ut) <= 1.001 * keys["rho0"]
    for w, size in ((result.w1, result.norm_w1), (result.w2, result.norm_w2)):
        assert math.sqrt(np.trapezoid(w**2, result.t)) == pytest.approx(size, rel=5e-3)


@pytest.mark.parametrize(
    ("k", "T", "exact"), [(0, 2, 0.5), (0.25, 8 / 3, math.sqrt(1 / 3 - 1 / (6 * math.pi**2)))]
)
def test_closed_form_controls_are_approached(engine, k, T, exact):
    keys = {"k": k, "T": T, "u0": "sin(pi*x)", "leader_window": [0, 1], "follower_window": []}
    radii = np.array([1e-1, 1e-2, 1e-3, 1e-4])
    gaps = [exact - ffwrap.solve(accurate(**keys, **target(r)), engine).norm_w1 for r in radii]
    assert (np.diff(gaps) < 0).all() and (np.abs(gaps) < radii + 1e-4).all()


@pytest.mark.parametrize(("k", "n"), [(0.25, 1), (0.5, 2)])
@pytest.mark.parametrize("steps_per_cell", [None, 10])
def test_order_two_on_the_exact_modes(engine, k, n, steps_per_cell):
    c = 2 * math.pi * n / math.log((1 + k) / (1 - k))
    u0 = f"sin({c}*log(1 + {k}*x)) - sin({c}*log(1 - {k}*x))"
    u1 = f"{c * k}*(cos({c}*log(1 + {k}*x))/(1 + {k}*x) - cos({c}*log(1 - {k}*x))/(1 - {k}*x))"
    errors = []
    for N in (32, 64, 128):
        M = steps_per_cell and steps_per_cell * N
        case = accurate(k=k, T=6, u0=u0, u1=u1, follower_window=[], N=N, M=M)
        result = ffwrap.solve(case, engine)
        t, x = result.t[:, None], result.x
        exact = np.sin(c * np.log1p(k * (t + x))) - np.sin(c * np.log1p(k * (t - x)))
        errors.append(np.linalg.norm(result.u - exact) / np.linalg.norm(exact))
    assert -np.diff(np.log2(errors)) == pytest.approx(2.1, abs=0.25)
    assert errors[-1] < 4e-4 * n**3


def replay(result, w, n=2000):
    """u on the result's levels for the boundary values w(t), by following each ray back."""
    k = result.case.k

    def F(s):
        total = np.zeros_like(s)
        while (s > 0).any():
            total += np.where(s > 0, w(s), 0)
            s = ((1 - k) * s - 2) / (1 + k)
        return total

    t = result.t[:, None]
    x = (1 + k * t) * (np.arange(n) + 0.5) / n
    out, back = F(t - x), F(((1 - k) * (t + x) - 2) / (1 + k))
    return x, out - back, -out - back


def test_perturbing_the_follower_raises_its_cost(engine):
    """The cost is evaluated here, by neither engine."""
    result = ffwrap.solve(accurate(u2="10*cos(t/9)", **target(0.3)), engine)
    t, T = result.t, result.case.T

    def cost(change):
        w2 = result.w2 + change * (t < T / 2)
        x, u, _ = replay(result, lambda s: np.interp(s, t, result.w1 + w2), 400)
        rows = ((u - result.case.evaluate("u2", x, t[:, None])) ** 2).mean(axis=1) * (1 + t / 4)
        return np.trapezoid(rows + 100 * w2**2, t) / 2

    best = cost(0)
    assert best == pytest.approx(result.J_follower, rel=5e-4)
    rng = np.random.default_rng(1)
    for _ in range(5):
        change = 0.02 * np.sin(rng.uniform(0.3, 3) * t + rng.uniform(0, 6))
        assert min(cost(change), cost(-change)) > best


def test_the_returned_controls_come_near_the_target_when_replayed_exactly(engine):
    result = ffwrap.solve(accurate(**target(0.3, u="sin(pi*x/L)")), engine)
    x, u, q = replay(result, lambda s: np.interp(s, result.t, result.w1 + result.w2))
    L = result.x[-1, -1]
    misses = np.sqrt([L * np.mean((u[-1] - np.sin(np.pi * x[-1] / L)) ** 2), L * q[-1].var()])
    # The controls jump, and a grid smears a jump. docs/maths.md gives these margins.
    assert misses == pytest.approx(0.3, rel={"freefem": 0.2, "python": 0.03}[engine])


@pytest.mark.parametrize(("rho0", "rho1"), [(0.1, 5), (5, 0.1), (5, 5)])
def test_slack_constraints(engine, rho0, rho1):
    result = ffwrap.solve(accurate(N=32, **target(rho0, rho1)), engine)
    for miss, rho in ((result.miss_u, rho0), (result.miss_ut, rho1)):
        assert miss < 4 if rho == 5 else miss == pytest.approx(rho, rel=1e-4)
    assert result.converged and result.w1.any() == (min(rho0, rho1) < 5)


def test_a_tiny_sigma_converges(engine):
    result = ffwrap.solve(accurate(sigma=1e-12, follower_window=[0, 1], N=24), engine)
    assert result.converged and result.J_follower < 700


def random_case(seed):
    rng = random.Random(seed)
    k = rng.choice([0, rng.uniform(0.05, 0.5), rng.uniform(0.05, 0.5)])
    keys = {"k": k, "T": rng.uniform(3, 6) * (1 + 3 * k), "sigma": 10 ** rng.uniform(0, 3)}
    keys |= {"u0": f"{rng.uniform(-2, 2)}*sin(pi*x)", "u1": f"{rng.uniform(-2, 2)}*x"}
    keys |= {"u2": f"{rng.uniform(1, 9)}*cos(t/3) + x", "follower_window": [0, rng.uniform(0.3, 1)]}
    if seed % 2:
        keys |= target(rng.uniform(0.05, 0.3), rng.uniform(0.05, 0.3), "sin(pi*x/L)")
        keys |= {"target_ut": "x/L", "leader_window": [rng.uniform(0, 0.1), 1]}
    return accurate(**keys)


@pytest.mark.parametrize("seed", range(8))
def test_the_engines_agree_within_their_estimates(freefem, seed):
    comparison = ffwrap.crosscheck(random_case(seed))
    assert comparison.agree, str(comparison)
    assert comparison.differences["norm_w2"].l2 < 2e-3


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        (target(0.1) | {"leader_window": [0.8, 1]}, "window is too short"),
        (target(0.3) | {"k": 0.5, "T": 20}, "window is too short"),
        (target(0.1) | {"leader_window": []}, "leader_window is empty"),
        (target(1e-12), "too small for the grid"),
        (target(1e-4) | {"N": 8}, "too small for the grid"),
    ],
)
def test_a_target_out_of_reach(engine, keys, why):
    done = cli("solve", "--engine", engine, *settings(method="accurate", **keys), status=1)
    assert "cannot be reached" in done.stderr and why in done.stderr


def test_the_suggested_window_works(engine):
    case = accurate(k=0.5, T=20, N=32, **target(0.3))
    assert "leader_window = [0.266, 1]" in ffwrap.solve(case, engine).reason
    assert ffwrap.solve(case.replace(leader_window=[0.266, 1]), engine).converged


def test_running_out_of_iterations_is_reported(engine):
    result = ffwrap.solve(accurate(sigma=1, max_iterations=3), engine)
    assert not result.converged and "max_iterations" in result.reason


def test_a_coarse_grid_is_kept_and_warned_of(engine):
    result = ffwrap.solve(accurate(N=4, M=12), engine)
    assert result.u.shape == (13, 5) and "error is large" in result.warnings[0]
    assert abs(result.norm_w2 / 0.87657 - 1) < 3 * result.error_estimate


def test_fine_detail_gets_more_cells_or_a_warning(engine):
    case = accurate(u0="sin(40*pi*x)", T=1)
    assert ffwrap.solve(case, engine).x.shape[1] > 300
    assert "detail finer" in ffwrap.solve(case.replace(N=20), engine).warnings[-1]


def test_a_window_shorter_than_a_cell_is_warned_of(engine):
    result = ffwrap.solve(accurate(follower_window=[0.5, 0.5001], N=32), engine)
    assert "two cells" in result.warnings[-1]
