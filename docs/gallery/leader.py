"""A leader brings the string to half a sine wave, at rest."""

import ffwrap

case = ffwrap.Case(method="accurate", target_u="sin(pi*x/L)", rho0=0.01, rho1=0.01)
result = ffwrap.solve(case)
result.plot().savefig("leader.png", dpi=90)
result.animate("leader.gif", frames=80)
