"""Draw docs/error-against-time.png: what each method's accuracy costs, on one exact solution."""

import sys
import time

import matplotlib.pyplot as plt
import numpy as np

import ffwrap

KNOWN = ffwrap.exact.free_mode(T=3)


def measured(case: ffwrap.Case, engine: str) -> tuple[float, float]:
    """The least of three times for a solve, and its relative error in u."""
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        result = ffwrap.solve(case, engine)
        seconds.append(time.perf_counter() - started)
    t = np.linspace(0, case.T, 97)[:, None]
    x = (1 + case.k * t) * np.linspace(0, 1, 53)
    exact = KNOWN.u(t, x)
    return min(seconds), float(np.linalg.norm(result.at(t, x) - exact) / np.linalg.norm(exact))


def main(path: str) -> None:
    ladders = {
        "paper": [
            KNOWN.case.replace(method="paper", N=n, M=4 * n) for n in (25, 50, 100, 200, 400, 800)
        ],
        "accurate": [KNOWN.case.replace(tol=tol) for tol in (1e-2, 1e-8, 1e-12, 1e-15)],
    }
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for colour, (method, cases) in enumerate(ladders.items()):
        for engine, style in (("freefem", "o-"), ("python", "s--")):
            seconds, errors = zip(*(measured(case, engine) for case in cases), strict=True)
            axes.loglog(seconds, errors, style, color=f"C{colour}", label=f"{method}, {engine}")
    axes.set(xlabel="seconds for a solve", ylabel="relative error in u")
    axes.legend()
    figure.savefig(path)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "error-against-time.png")
