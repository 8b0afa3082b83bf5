"""Numbers and tables for HTML and LaTeX."""

import math
from collections.abc import Callable

import pandas as pd

from .tables import ABSENT, Table

Power = Callable[[str, int], str]


def html_power(mantissa: str, exponent: int) -> str:
    power = f"10<sup>{exponent}</sup>".replace("-", "\N{MINUS SIGN}")
    return f"{mantissa}&nbsp;×&nbsp;{power}" if mantissa else power


def _tex_power(mantissa: str, exponent: int) -> str:
    return rf"${mantissa} \times 10^{{{exponent}}}$" if mantissa else f"$10^{{{exponent}}}$"


def number(value: float | None, spec: str, power: Power = html_power) -> str:
    if pd.isna(value):
        return "n/a"
    mantissa, _, exponent = format(value, spec).partition("e")
    return power(mantissa, int(exponent)) if exponent else mantissa


def rows(table: Table, power: Power = html_power) -> list[tuple[str, list[tuple[str, str, str]]]]:
    """For each row its key, and (computed, published, verdict) for each quantity."""
    typeset = []
    for row in table.frame.to_dict("records"):
        key = power("", round(math.log10(row["sigma"]))) if "sigma" in row else row["T_over_Tc"]
        cells = [
            (
                number(row[each.name], each.rule.spec, power),
                number(row[f"{each.name}_published"], each.rule.spec, power),
                row[f"{each.name}_verdict"],
            )
            for each in table.quantities
        ]
        typeset.append((str(key), cells))
    return typeset


def latex(table: Table) -> str:
    """A table environment. It needs the package booktabs."""
    headings = [("", r"$\sigma$" if "sigma" in table.frame else "$T/T_c$")]
    headings += [(q.title, part) for q in table.quantities for part in ("here", "paper", "verdict")]
    body = [
        [key, *(text for cell in cells for text in cell)] for key, cells in rows(table, _tex_power)
    ]
    frame = pd.DataFrame(body, columns=pd.MultiIndex.from_tuples(headings)).replace(ABSENT, "n/a")
    rules = "; ".join(dict.fromkeys(each.rule.text for each in table.quantities))
    caption = f"{table.caption} For a match: {rules}.".replace("%", r"\%")
    if table.frame.isin([ABSENT]).any(axis=None):
        caption += f" This table {ABSENT}."
    text = frame.style.hide().to_latex(
        column_format="r" + "rrl" * len(table.quantities),
        hrules=True,
        multicol_align="c",
        caption=caption,
        label=f"tab:{table.name}",
        position_float="centering",
    )
    return text.replace(r"\centering", r"\centering\scriptsize\setlength{\tabcolsep}{2.5pt}")
