"""A 1 GHz burst on a transmission line whose open end recedes, in SI units."""

import matplotlib.pyplot as plt
import numpy as np

import ffwrap

inductance, capacitance = 250e-9, 100e-12  # H/m and F/m
length, end_speed, carrier = 2.0, 5e7, 1e9  # m, m/s and Hz

speed = 1 / np.sqrt(inductance * capacitance)  # of a wave: 2e8 m/s
second = speed / length  # in ffwrap's unit of time, which is length/speed
case = ffwrap.Case(
    method="accurate",
    k=end_speed / speed,
    T=33.5e-9 * second,
    w1=f"exp(-((t - {4e-9 * second})/{1.2e-9 * second})^2)*cos(2*pi*{carrier / second}*t)",
    leader_window=[0, 1],
    follower_window=[],
)
time = np.linspace(0, 33.5e-9, 4000)
charge = ffwrap.solve(case).at(time * second, 1.0 / length)  # in nC, at a probe 1 m along

figure, (signal, spectrum) = plt.subplots(1, 2, figsize=(8.5, 3), layout="constrained")
frequency, peaks = np.fft.rfftfreq(2**18, time[1])[:4000], {}
for name, part in (("outgoing", time < 18e-9), ("reflected", time >= 18e-9)):
    amplitude = np.abs(np.fft.rfft(charge * part, 2**18))[:4000]
    peaks[name] = frequency[amplitude.argmax()]
    signal.plot(1e9 * time[part], charge[part], linewidth=1)
    label = f"{name}: {peaks[name] / 1e9:.2f} GHz"
    spectrum.plot(frequency / 1e9, amplitude / amplitude.max(), label=label)
signal.set(xlabel="time (ns)", ylabel="charge past the probe (nC)")
spectrum.set(xlabel="frequency (GHz)", ylabel="relative amplitude", ylim=(0, 1.4))
spectrum.legend(loc="upper right")
figure.savefig("doppler.png")
