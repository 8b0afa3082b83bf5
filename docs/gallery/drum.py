"""A FreeFem++ script of your own, run with a new wave number."""

import ffwrap

run = ffwrap.run("runs/drum.edp", {"kappa": 9, "n": 160}, exports=["u"])
run["u"].plot().savefig("drum.png", dpi=90)
