"""The benchmark's sampling, on a simulated machine. Nothing here reads a clock."""

import random
import runpy

import pytest
from helpers import ROOT

TIMING = runpy.run_path(ROOT / "scripts/timing.py")
Run, average, interleaved = (TIMING[name] for name in ("Run", "average", "interleaved"))


@pytest.mark.parametrize("seed", range(10))
def test_every_call_runs_once_and_its_result_keeps_its_place(seed):
    rng, made = random.Random(seed), []
    wanted = [[(n, i) for i in range(rng.randint(1, 30))] for n in range(rng.randint(1, 5))]
    series = [[lambda key=key: made.append(key) or key for key in keys] for keys in wanted]
    assert interleaved(*series) == wanted
    assert sorted(made) == [key for keys in wanted for key in keys]


@pytest.mark.parametrize("seed", range(10))
def test_a_slow_spell_leaves_the_ratio_near_its_true_value(seed):
    """For 100 seconds the machine runs at half speed."""
    now, start = [0.0], random.Random(seed).uniform(0, 200)

    def work(seconds):
        wall = seconds * (2 if start <= now[0] < start + 100 else 1)
        now[0] += wall
        return Run(wall, wall, 0, "")

    baseline, sweeps = interleaved([lambda: work(1)] * 200, [lambda: work(2)] * 9)
    assert sum(run.wall for run in baseline) / average(sweeps).wall == pytest.approx(100, rel=0.1)
