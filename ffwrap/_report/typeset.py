"""Numbers and tables for HTML and LaTeX."""

import math
from collections.abc import Callable

import pandas as pd

from .tables import ABSENT, LONE, LONE_RULE, PRINTED, Quantity, Table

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


def _keys(table: Table, power: Power) -> list[str]:
    if "sigma" in table.frame:
        return [power("", round(math.log10(sigma))) for sigma in table.frame["sigma"]]
    return [str(multiple) for multiple in table.frame["T_over_Tc"]]


def rows(
    table: Table, quantity: Quantity, power: Power = html_power
) -> list[tuple[str, str, list[tuple[str, str]], str]]:
    """For each row: its key, the published value, each reading's value and verdict, and matches."""
    name, spec = quantity.name, quantity.rule.spec
    return [
        (
            key,
            number(row[f"{name}_published"], spec, power),
            [
                (number(row[name + each.suffix], spec, power), row[f"{name}{each.suffix}_verdict"])
                for each in table.readings
            ],
            row[f"{name}_matches"],
        )
        for key, row in zip(_keys(table, power), table.frame.to_dict("records"), strict=True)
    ]


def latex(table: Table) -> str:
    """The algorithm as printed, and then a table of all readings for each quantity.

    They need the package booktabs.
    """
    key = r"$\sigma$" if "sigma" in table.frame else "$T/T_c$"
    typeset = [rows(table, quantity, _tex_power) for quantity in table.quantities]
    headings = [(q.title, part) for q in table.quantities for part in ("here", "paper", "verdict")]
    printed = table.readings.index(PRINTED)
    body = [[line[0]] for line in typeset[0]]
    for lines in typeset:
        for row, (_, paper, cells, _) in zip(body, lines, strict=True):
            row += cells[printed][0], paper, cells[printed][1]
    rules = "; ".join(dict.fromkeys(each.rule.text for each in table.quantities))
    caption = f"{table.caption} For a match: {rules}. {LONE_RULE}"
    if any(ABSENT in row for row in body):
        caption += f" This table {ABSENT}."
    frame = pd.DataFrame(body, columns=pd.MultiIndex.from_tuples([("", key), *headings]))
    texts = [_environment(frame, "r" + "rrl" * len(typeset), caption, table.name)]
    for quantity, lines in zip(table.quantities, typeset, strict=True):
        columns = [key, "published", *(reading.name for reading in table.readings), "matches"]
        body = [[a, b, *(value for value, _ in cells), matches] for a, b, cells, matches in lines]
        caption = f"{quantity.title}, in each reading. {table.fitted}"
        if any(verdict == LONE for _, _, cells, _ in lines for _, verdict in cells):
            caption += f" {LONE_RULE}"
        layout, label = "r" * (len(columns) - 1) + "l", f"{table.name}-{quantity.name}"
        texts.append(_environment(pd.DataFrame(body, columns=columns), layout, caption, label))
    return "\n".join(texts)


def _environment(frame: pd.DataFrame, layout: str, caption: str, label: str) -> str:
    text = (
        frame.replace({ABSENT: "n/a", LONE: ""})
        .style.hide()
        .to_latex(
            column_format=layout,
            hrules=True,
            multicol_align="c",
            caption=caption.replace("%", r"\%"),
            label=f"tab:{label.replace('_', '-')}",
            position_float="centering",
        )
    )
    return text.replace(r"\centering", r"\centering\scriptsize\setlength{\tabcolsep}{2.5pt}")
