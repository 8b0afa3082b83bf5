"""A second-order solver of your own for the wave with no control. See how it converges:

    ffwrap converge runs/pluck.toml --solver runs/finite_differences.py:solve --order 2

With y = x/α(t) and q a primitive of u_t, the wave equation on a moving string becomes
u_t = (α'·y·u_y + q_y)/α and q_t = (α'·y·q_y + u_y)/α on the fixed interval 0 < y < 1.
"""

from typing import Any

import numpy as np

from ffwrap import Case


def solve(case: Case) -> dict[str, Any]:
    """Central differences in y, and the classical Runge-Kutta method in t, for α = 1 + kt."""
    t, y = np.linspace(0, case.T, case.M + 1), np.linspace(0, 1, case.N + 1)
    dt, velocity = t[1], case.evaluate("u1", y)

    def rate(time: float, state: np.ndarray) -> np.ndarray:
        u_y, q_y = np.gradient(state, y[1], axis=1)
        change = np.array([case.k * y * u_y + q_y, case.k * y * q_y + u_y]) / (1 + case.k * time)
        # At each end u stays zero, and q takes up the wave that arrives there.
        change[1, [0, -1]] += change[0, [0, -1]] * [1, -1]
        change[0, [0, -1]] = 0
        return change

    q = np.r_[0, np.cumsum(velocity[1:] + velocity[:-1])] * y[1] / 2
    states = [np.array([case.evaluate("u0", y), q])]
    for time in t[:-1]:
        now = states[-1]
        a = rate(time, now)
        b = rate(time + dt / 2, now + dt / 2 * a)
        c = rate(time + dt / 2, now + dt / 2 * b)
        states.append(now + dt / 6 * (a + 2 * b + 2 * c + rate(time + dt, now + dt * c)))
    return {"t": t, "y": y, "u": np.array(states)[:, 0]}
