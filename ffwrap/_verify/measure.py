"""Set another solver's arrays against a result."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from .._model.result import CONTROLS, Result
from .._model.sampling import norm, require_string
from .comparison import Comparison, Difference
from .diagnose import diagnose
from .samples import ROUNDING, Samples, gather, shortcoming
from .sources import SCALARS, Arrays

_NOTICEABLE = 2e-3


@np.errstate(over="ignore", invalid="ignore")
def measure(
    reference: Result,
    arrays: Arrays,
    other: str,
    tolerance: Callable[[str], float],
    notes: list[str],
    strict: bool = False,
) -> Comparison:
    """With `strict`, a gap within the tolerance fails too if a simple fault explains it."""
    require_string(reference)
    quantities = gather(arrays, reference, notes)
    differences, problems = {}, []
    for samples in quantities:
        if problem := shortcoming(samples, reference):
            problems.append(problem)
        tol = tolerance(samples.name)
        differences[samples.name] = _pointwise(samples, reference, tol, strict)
    _name_both_swapped(differences)
    if "history" in arrays and reference.case._rules.is_algorithm:
        differences["history"] = _history(arrays["history"], reference, tolerance("history"))
    elif "history" in arrays:
        notes.append(
            "the histories are not compared: each solver of this method iterates its own way"
        )
    for name in SCALARS:
        if name in arrays and arrays[name].ndim == 0:
            ours, theirs = getattr(reference, name), float(arrays[name])
            gap = (
                0.0
                if ours == theirs
                else abs(theirs - ours) / (ours or _size_of_controls(reference))
            )
            differences[name] = Difference(gap, gap, tolerance(name), gap <= tolerance(name))

    if not any(getattr(reference, samples.name).any() for samples in quantities):
        notes.append("all that was compared is zero in the reference, so this shows little")
    if not reference.converged:
        # The printed algorithm's iterates are well defined even when they do not converge.
        into = notes if reference.case._rules.is_algorithm else problems
        into.append(f"the reference did not converge: {reference.reason}")
    return Comparison(
        reference, other, differences, problems, list(dict.fromkeys(notes)), quantities
    )


def _size_of_controls(reference: Result) -> float:
    return math.hypot(reference.norm_w1, reference.norm_w2) or 1.0


def _pointwise(samples: Samples, reference: Result, tol: float, strict: bool) -> Difference:
    T = reference.case.T
    usable = np.isfinite(samples.values) & (np.abs(samples.t - T / 2) <= T * (0.5 + ROUNDING))
    if not usable.any():
        return Difference(math.nan, math.nan, tol, False)
    sound = np.isfinite(samples.values).all()
    ours, weight = samples.of(reference), samples.weight * usable
    gap = np.where(usable, samples.values - ours, 0)
    # Against a reference of zero, measure by the other control or by the state, or else by 1.
    siblings = CONTROLS if samples.name in CONTROLS else ("u",)
    top = float(np.abs(getattr(reference, samples.name)).max())
    top = top or max(float(np.abs(getattr(reference, name)).max()) for name in siblings) or 1.0
    size = norm(ours, weight) or top * math.sqrt(weight.sum())
    l2, worst = norm(gap, weight) / size, np.argmax(np.abs(gap))
    where = {"t": float(samples.t[worst])} if gap.any() else {}
    if where and samples.name not in CONTROLS:
        where["x"] = float(samples.y[worst] * reference.case._motion(samples.t[worst]))

    agree, cause = bool(sound and l2 <= tol), None
    if sound and (not agree or (strict and l2 > _NOTICEABLE)):
        cause = diagnose(dataclasses.replace(samples, weight=weight), reference, tol * size)
        agree = agree and not cause
    text = f"{cause.kind}: {cause.text}" if cause else ""
    return Difference(l2, float(abs(gap[worst])) / top, tol, agree, where, text)


def _name_both_swapped(differences: dict[str, Difference]) -> None:
    """If one control holds the other's values, a control that is zero needs no cause of its own."""
    if any(each.cause.startswith("swapped") for each in differences.values()):
        for name in CONTROLS:
            if name in differences and differences[name].cause.startswith("zero"):
                differences[name] = dataclasses.replace(differences[name], cause="")


def _history(theirs: np.ndarray, reference: Result, tol: float) -> Difference:
    ours, theirs = reference.history, np.ravel(theirs)
    shared = min(len(ours), len(theirs))
    gap = np.abs(theirs[:shared] - ours[:shared])
    l2 = float(np.linalg.norm(gap) / (np.linalg.norm(ours) or 1.0))
    where = {"iteration": float(np.argmax(gap) + 1)} if gap.any() else {}
    counts = f"iterations: {len(theirs)} against the reference's {len(ours)}"
    same = len(ours) == len(theirs)
    worst = float(gap.max(initial=0) / (ours.max() or 1.0))
    return Difference(l2, worst, tol, same and l2 <= tol, where, "" if same else counts)
