"""The paper's first experiment: the algorithm as printed, beside the true solution."""

import matplotlib.pyplot as plt

import ffwrap

printed = ffwrap.solve(ffwrap.Case())
true = ffwrap.solve(ffwrap.Case(method="accurate"))

figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
axes.plot(true.t, true.w2, label=f"the problem as stated: cost {true.J_follower:.0f}")
axes.plot(printed.t, printed.w2, "--", label=f"as printed: cost {printed.J_follower:.0f}")
axes.set(xlabel="t", ylabel="the follower's control")
axes.legend()
figure.savefig("paper.png")
