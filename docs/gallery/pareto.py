"""Two followers: the Pareto front of their costs, and the Nash point."""

import matplotlib.pyplot as plt
import numpy as np

import ffwrap

game = ffwrap.Case(
    method="accurate",
    T=4,
    followers=[
        {"sigma": 10, "u2": 10, "window": [0, 0.5], "region": [0, 0.5]},
        {"sigma": 5, "u2": -5, "window": [0.25, 0.75], "region": [0.5, 1]},
    ],
)
shared = [game.replace(game="pareto", weights=[w, 1]) for w in np.geomspace(0.15, 1.2, 13)]
front = ffwrap.sweep(shared, "pareto", "python")
nash = ffwrap.solve(game, "python")

figure, axes = plt.subplots(figsize=(5.2, 3.6), layout="constrained")
axes.plot(front["J_followers_0"], front["J_followers_1"], "o-", markersize=4, label="Pareto front")
axes.plot(*np.array(nash.J_followers), "s", label="Nash point")
axes.set(xlabel="cost of follower 0", ylabel="cost of follower 1")
axes.legend()
figure.savefig("pareto.png")
