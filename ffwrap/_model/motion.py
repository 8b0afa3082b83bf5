"""The moving end x = α(t). No other Python code knows its formula."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .formula import Formula

LINEAR = "1 + k*t"


def control_time(k: float) -> float:
    """The paper's Tc = exp(2k(1 + k)/(1 − k)³)/k. Infinite where it overflows, and at k = 0."""
    try:
        return math.exp(2 * k * (1 + k) / (1 - k) ** 3) / k
    except (OverflowError, ZeroDivisionError):
        return math.inf


@dataclass(frozen=True, eq=False)
class Motion:
    """α on [0, T]. Calling it gives the length of the domain at any times."""

    formula: Formula
    T: float

    @classmethod
    def of(cls, text: str, k: float, T: float) -> "Motion":
        return cls(Formula.of(text, ("t", "k", "T"), {"k": k, "T": T}), T)

    def __call__(self, t: Any) -> np.ndarray:
        return self.formula(0.0, t)

    @property
    def L(self) -> float:
        """The final length."""
        return float(self(self.T))

    @property
    def freefem(self) -> str:
        return self.formula.freefem
