"""Dot-product tests: each engine's backward map is the transpose of its forward one."""

import numpy as np
import pytest

import ffwrap
from ffwrap._freefem import process, runner
from ffwrap._freefem.locate import locate
from ffwrap._methods.accurate.grid import Grid
from ffwrap._methods.accurate.python import Problem
from ffwrap._model.deadline import Deadline

CASES = [
    ffwrap.Case(method="accurate", k=k, T=7, N=13, M=61, follower_window=[0.1, 0.63])
    for k in (0, 0.25, 0.8)
]
# Appended to a rendered script, so that it tests the very functions that solve.
DOT_PRODUCT = """
randinit(1);
real[int] control(M), dual(2*Nx), seen(2*Nx);
real[int,int] field(Nx, M + 1);
for [i, entry : control] entry = randreal1() - 0.5;
for [i, entry : dual] entry = randreal1() - 0.5;
for [i, m, entry : field] entry = randreal1() - 0.5;
X = 0;
forward(control, 0);
observe(seen);
real product = seen'*dual;
for [j, m, entry : field] product += weight[m]*h[j]*entry*U(j, m);
U = field;
observeTransposed(dual);
backward(g, 0, true);
cout.precision(17);
cout << product << " " << (g'*control) << endl;
"""


@pytest.mark.parametrize("case", CASES)
def test_freefem(freefem, case):
    deadline = Deadline(60)
    with runner.run(locate(deadline), ffwrap.render(case) + DOT_PRODUCT, deadline) as folder:
        forward, backward = map(float, process.read_log(folder).split()[-2:])
    assert abs(forward) > 1e-3 and backward == pytest.approx(forward, rel=1e-11)


@pytest.mark.parametrize("case", CASES)
def test_python(case):
    problem = Problem(case.replace(u2=0), Grid.of(case, case.N), Deadline(60))
    rng = np.random.default_rng(1)
    c, d = rng.normal(size=(2, len(problem.root)))
    seen = problem.observe(problem.wave(c))
    f = rng.normal(size=seen.shape)
    back = problem.wave_transposed(problem.observe_transposed(f))
    assert c @ back == pytest.approx(np.vdot(seen, f), rel=1e-11)
    u, v = (problem.shortfall(problem.wave(each)) for each in (c, d))
    assert c @ problem.gram(d) == pytest.approx(np.sum(problem.area * u * v), rel=1e-11)
    assert -c @ problem.pull(problem.wave(d)) == pytest.approx(c @ problem.gram(d), rel=1e-11)


def test_the_diamonds_tile_the_domain():
    rng = np.random.default_rng(2)
    for _ in range(40):
        k, T = rng.choice([0, rng.uniform(0, 0.95)]), 10 ** rng.uniform(-2, 1.5)
        case = ffwrap.Case(method="accurate", k=k, T=T, leader_window=sorted(rng.random(2)))
        area = Problem(case, Grid.of(case, int(rng.integers(1, 20))), Deadline(60)).area
        assert area.min() >= -1e-14 and area.sum() == pytest.approx(T + k * T**2 / 2, rel=1e-10)
