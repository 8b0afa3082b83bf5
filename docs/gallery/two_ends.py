"""Bring a string to rest from its fixed end, or from its moving one. Which is cheaper?"""

import matplotlib.pyplot as plt
import numpy as np

import ffwrap

case = ffwrap.Case(
    method="accurate",
    T=4,
    u0="sin(pi*x)",
    leader_window=[0, 1],
    follower_window=[],
    target_u=0,
    rho0=0.01,
    rho1=0.01,
)
speeds, costs = np.linspace(-0.2, 0.4, 7), {}

figure, (controls, cost) = plt.subplots(1, 2, figsize=(8.5, 3), layout="constrained")
for end, label in (("left", "from the fixed end"), ("right", "from the moving end")):
    result = ffwrap.solve(case.replace(leader_end=end), "python")
    controls.plot(result.t, result.w1, label=label)
    cases = [case.replace(leader_end=end, k=k) for k in speeds.round(9)]
    costs[end] = [ffwrap.solve(each, "python").J_leader for each in cases]
    cost.plot(speeds, costs[end], "o-", label=label)
controls.set(xlabel="t", ylabel="the leader's control, at k = 0.25")
cost.set(xlabel="the end's speed k", ylabel="the leader's cost", ylim=(0, None))
cost.legend()
figure.savefig("two_ends.png")
