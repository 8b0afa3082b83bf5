"""The exact wave by brute force, sharing nothing with ffwrap but a case's formulas."""

import numpy as np

from ffwrap._case.case import problem_of


def alpha(case, t):
    return problem_of(case).motion(t)


def earlier(case, s, passes=8):
    """The ray t − α(t) for the t at which t + α(t) = s: from a table, and then by iteration."""
    table = np.linspace(0, case.T, 100_001)
    t = np.interp(s, table + alpha(case, table), table)
    for _ in range(passes):
        t = np.clip(s - alpha(case, t), 0, case.T)
    return 2 * t - s


def primitive(case, key, length, x):
    edges = np.linspace(0, length, 400_001)
    values = case.evaluate(key, (edges[1:] + edges[:-1]) / 2)
    return np.interp(x, edges, np.r_[0, np.cumsum(values) * edges[1]])


def halves(case, times, w, t, x, passes=8):
    """F(t − x) and G(t + x) for the boundary values that join (times, w) by straight lines."""
    L0 = float(alpha(case, 0))
    s = np.array(np.broadcast_arrays(t - x, t + x))
    total = np.zeros_like(s)
    total[0] = np.where(s[0] > 0, np.interp(s[0], times, w), 0)
    while (late := s > L0).any():
        s[late] = earlier(case, s[late], passes)
        total[late] += np.where(s[late] > 0, np.interp(s[late], times, w), 0)
    start = np.abs(s).clip(0, L0)
    return total + (-np.sign(s) * case.evaluate("u0", start) - primitive(case, "u1", L0, start)) / 2


def misses(case, times, w, count=200_000):
    L = float(alpha(case, case.T))
    x = L * (np.arange(count) + 0.5) / count
    F, G = halves(case, times, w, case.T, x)
    q = -F - G - primitive(case, "target_ut", L, x)
    return np.sqrt([L * np.mean((F - G - case.evaluate("target_u", x)) ** 2), L * q.var()])


def follower_cost(case, times, w1, w2, count=300_000):
    """On a lattice that no ray lines up with. It is good to about 1e-4, barring spikes."""
    tracking = 0.0
    for i in np.array_split(np.arange(count) + 0.5, count // 300_000):
        t = case.T * i / count
        x = alpha(case, t) * (i * (5**0.5 - 1) / 2 % 1)
        F, G = halves(case, times, w1 + w2, t, x, passes=0)
        tracking += (
            case.T * np.sum(alpha(case, t) * (F - G - case.evaluate("u2", x, t)) ** 2) / count
        )
    a, b = w2[:-1], w2[1:]
    return (tracking + case.sigma * np.diff(times) @ (a * a + a * b + b * b) / 3) / 2
