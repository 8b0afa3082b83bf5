"""The grammar of users' formulas. They become trees, and are never evaluated as Python.

    comparison = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = ("+" | "-") signed | atom [("^" | "**") signed]
    atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"

A comparison is 1 where it holds and 0 elsewhere, and a < b < c means (a < b) * (b < c).
"""

import functools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import limits
from .errors import shown, suggestion

# A number, a variable's name, or (operator or function, *operands).
Tree: TypeAlias = float | str | tuple[Any, ...]

FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2,
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "exp": np.exp, "log": np.log, "log10": np.log10, "sqrt": np.sqrt,
    "abs": np.abs, "sign": np.sign, "floor": np.floor, "ceil": np.ceil,
    "min": np.minimum, "max": np.maximum,
}  # fmt: skip
COMPARISONS: dict[str, np.ufunc] = {
    "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
    "==": np.equal, "!=": np.not_equal,
}  # fmt: skip
_ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "neg": np.negative,
}  # fmt: skip
_OPERATIONS = FUNCTIONS | COMPARISONS | _ARITHMETIC
_BINDING = dict.fromkeys(COMPARISONS, 1) | {"+": 2, "-": 2, "*": 3, "/": 3, "neg": 4, "^": 5}
_TOKEN = re.compile(
    r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|[A-Za-z_]\w*|\*\*|[<>=!]=|\S"
)
_TOO_DEEP = f"it is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels"


class _Parser:
    def __init__(self, text: str, variables: tuple[str, ...]) -> None:
        tokens = _TOKEN.findall(text.replace("\N{MINUS SIGN}", "-"))
        self.tokens = ["^" if token == "**" else token for token in reversed(tokens)]
        self.variables = variables
        self.depth = 0

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in choices else None

    def fail(self, expected: str) -> ValueError:
        found = shown(self.tokens[-1]) if self.tokens else "the end"
        return ValueError(f"expected {expected}, found {found}")

    def comparison(self) -> Tree:
        tree = left = self.sum()
        chained = False
        while operator := self.take(*COMPARISONS):
            right = self.sum()
            link = (operator, left, right)
            tree, left, chained = ("*", tree, link) if chained else link, right, True
        return tree

    def sum(self) -> Tree:
        tree = self.product()
        while operator := self.take("+", "-"):
            tree = (operator, tree, self.product())
        return tree

    def product(self) -> Tree:
        tree = self.signed()
        while operator := self.take("*", "/"):
            tree = (operator, tree, self.signed())
        return tree

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            raise ValueError(_TOO_DEEP)
        if sign := self.take("+", "-"):
            tree = self.signed() if sign == "+" else ("neg", self.signed())
        else:
            tree = self.atom()
            if self.take("^"):
                tree = ("^", tree, self.signed())
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        if self.take("("):
            return self.closed(self.comparison())
        token = self.tokens[-1] if self.tokens else ""
        if re.match(r"\.?[0-9]", token):
            number = float(re.sub("[dD]", "e", self.tokens.pop()))
            if math.isinf(number):
                raise ValueError(f"the number {shown(token)} overflows")
            return number
        if not token.isidentifier():
            raise self.fail("a number, a name or '('")
        self.tokens.pop()
        if token in FUNCTIONS:
            return self.call(token)
        if token == "pi" or token in self.variables:
            return token
        if self.take("("):
            raise ValueError(f"unknown function {shown(token)}{suggestion(token, FUNCTIONS)}")
        allowed = ", ".join([*self.variables, "pi"])
        raise ValueError(f"unknown name {shown(token)}; allowed here: {allowed}")

    def call(self, name: str) -> Tree:
        if not self.take("("):
            raise self.fail(f"'(' after {name}")
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        if len(arguments) != FUNCTIONS[name].nin:
            raise ValueError(f"{name} takes {FUNCTIONS[name].nin} argument(s)")
        return self.closed((name, *arguments))

    def closed(self, tree: Tree) -> Tree:
        if not self.take(")"):
            raise self.fail("')'")
        return tree


@functools.lru_cache(maxsize=1024)
def parse(text: str, variables: tuple[str, ...]) -> Tree:
    """The tree of `text`. Raises ValueError with the reason if it is not in the grammar."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ValueError(f"it is longer than the limit of {limits.EXPRESSION_LENGTH} characters")
    parser = _Parser(text, variables)
    tree = parser.comparison()
    if parser.tokens:
        raise parser.fail("an operator")
    # A long sum is deep too, and a chained comparison repeats its middle terms.
    layer, size = [tree], 0
    for _ in range(limits.EXPRESSION_DEPTH):
        layer = [child for node in layer if isinstance(node, tuple) for child in node[1:]]
        size += len(layer)
        if size > limits.EXPRESSION_LENGTH:
            raise ValueError(f"it expands past the limit of {limits.EXPRESSION_LENGTH} terms")
        if not layer:
            return tree
    raise ValueError(_TOO_DEEP)


def names(tree: Tree) -> set[str]:
    """The variables that occur in `tree`."""
    if isinstance(tree, tuple):
        return set().union(*map(names, tree[1:]))
    return {tree} - {"pi"} if isinstance(tree, str) else set()


def evaluate(tree: Tree, values: Mapping[str, Any]) -> np.ndarray:
    if isinstance(tree, tuple):
        operands = (evaluate(child, values) for child in tree[1:])
        return np.asarray(_OPERATIONS[tree[0]](*operands), dtype=float)
    if isinstance(tree, str):
        return np.asarray(math.pi if tree == "pi" else values[tree], dtype=float)
    return np.asarray(tree)


def _shortest(number: float) -> str:
    return repr(number).removesuffix(".0")


def unparse(tree: Tree, number: Callable[[float], str] = _shortest, truth: str = "{}") -> str:
    """`tree` as text, spelt one way. `truth` wraps each comparison."""

    def spell(node: Tree, at_least: int) -> str:
        if not isinstance(node, tuple):
            return node if isinstance(node, str) else number(node)
        operator, *operands = node
        if operator in FUNCTIONS:
            return f"{operator}({', '.join(spell(operand, 0) for operand in operands)})"
        binding = _BINDING[operator]
        if operator == "neg":
            # Languages differ on -x^2 and on a - -b, so leave neither to them.
            text, binding = "-" + spell(operands[0], 6), 0
        else:
            left = binding if operator in "+-*/" else binding + 1
            joint = f" {operator} " if binding <= 2 else operator
            text = spell(operands[0], left) + joint + spell(operands[1], binding + 1)
        if operator in COMPARISONS:
            text = truth.format(text)
        return f"({text})" if binding < at_least else text

    return spell(tree, 0)
