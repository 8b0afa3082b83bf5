"""A 50 Ω line that ends in a resistor. What does it cost to clear a pulse from it?"""

import matplotlib.pyplot as plt
import numpy as np

import ffwrap

inductance, capacitance, length = 250e-9, 100e-12, 2.0  # H/m, F/m and m
impedance = np.sqrt(inductance / capacitance)  # 50 Ω
nanosecond = 1e-9 / (length * np.sqrt(inductance * capacitance))  # in ffwrap's unit of time


def line(ohms: float) -> ffwrap.Case:
    return ffwrap.Case(
        method="accurate",
        k=0,
        T=40 * nanosecond,
        u0="exp(-(10*(x - 0.5))^2)",  # in nC
        right_reflection=(impedance - ohms) / (impedance + ohms),
        leader_window=[0.5, 1],
        follower_window=[],
    )


figure, (decay, cost) = plt.subplots(1, 2, figsize=(8.5, 3), layout="constrained")
time = np.linspace(0, 40, 400)
for ohms in (1000, 200, 50):
    energy = ffwrap.solve(line(ohms), "python").energy(time * nanosecond)
    decay.plot(time, energy / energy[0], label=f"{ohms} Ω")
decay.set(xlabel="time (ns)", ylabel="energy left, with no control")
decay.legend(title="load")

loads = impedance * np.geomspace(1 / 30, 30, 17)
cleared = [line(ohms).replace(target_u=0, rho0=1e-3, rho1=1e-3) for ohms in loads]
costs = [ffwrap.solve(case, "python").J_leader / nanosecond for case in cleared]
cost.semilogx(loads, costs, "o-")
cost.set(xlabel="load (Ω)", ylabel="the leader's cost (nC² ns)")
figure.savefig("transmission_line.png")
