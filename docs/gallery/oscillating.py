"""An end that oscillates. The leader brings a plucked string exactly to rest."""

import ffwrap

case = ffwrap.Case(
    method="accurate",
    alpha="1 + 0.2*sin(2*t)",
    T=6,
    u0="exp(-(8*(x - 0.5))^2)",
    leader_window=[0.5, 1],
    follower_window=[],
    target_u=0,
    rho0=0,
    rho1=0,
)
result = ffwrap.solve(case)
result.plot().savefig("oscillating.png", dpi=90)
