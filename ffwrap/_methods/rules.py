"""What cases and results need to know of their method, apart from how it solves."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .._case.case import Case


class Rules:
    keys: frozenset[str]  # those that it reads. Any other must keep its default
    defaults: Mapping[str, Any] = {}  # for keys whose default depends on the method
    fields: tuple[str, ...] = ("u",)  # the arrays over space and time that it returns
    # Whether it keeps the jumps of the true solution, with time levels placed on them.
    keeps_jumps = False
    # Whether it prescribes its levels and iterates, so that every correct solver has the same.
    is_algorithm = False
    is_exact = False  # whether it finds the true solution of the stated problem
    tolerance = 1e-3  # the relative difference that another solver is allowed by default
    advice = ""  # what the command line adds after a solve
    advice_on_gap = ""  # what a comparison adds when it finds a large gap with no simple cause

    def complete(self, values: dict[str, Any]) -> None:
        """Fill in the keys that others imply."""

    def mistakes(self, values: Mapping[str, Any]) -> Iterator[str]:
        """Those in the keys taken together. `values` lacks any key that was refused already."""
        yield from ()

    def summary_fields(self, case: "Case") -> list[str]:
        """The attributes of a result that its summary adds to those of every method."""
        return []
