"""From the text of an expression to its tree.

Python's own parser would not do: `lambda` is a name here, and `36 h` is a number.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import NoReturn, Protocol

from montesim.model.errors import ModelError, Place, require_known
from montesim.model.expressions import COMPARISONS, Expression, Number, combine
from montesim.model.units import SECONDS

KEYWORDS = frozenset({"and", "or", "not", "if", "else"})
NAME = re.compile(r"[^\W\d]\w*")

_NUMBER = re.compile(r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}(?:\.{NAME.pattern})?|\*\*|//|[<>=!]=|\S")
_ARGUMENTS = {
    "min": (2, math.inf),
    "max": (2, math.inf),
    "at_least": (2, math.inf),
    "abs": (1, 1),
    "exp": (1, 1),
    "log": (1, 1),
    "sqrt": (1, 1),
}
_HINTS = {
    "^": "Write a power as 'a ** b'.",
    "=": "Compare with '=='.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write 'not'.",
    ",": "Write decimals with a point, and no thousands separator.",
}


class Names(Protocol):
    def look_up(self, name: str, place: Place) -> Expression: ...
    def unit(self, name: str, place: Place) -> Expression: ...


def parse(text: str, names: Names, place: Place) -> Expression:
    parser = _Parser(text, names, place)
    expression = parser.conditional()
    if parser.next:
        parser.fail()
    return expression


class _Parser:
    """One method for each level of precedence, loosest first."""

    def __init__(self, text: str, names: Names, place: Place) -> None:
        self.text, self.names, self.place = text, names, place
        self.tokens = ["", *reversed(_TOKEN.findall(text))]

    @property
    def next(self) -> str:
        return self.tokens[-1]

    def take(self, *tokens: str) -> str | None:
        return self.tokens.pop() if self.next in tokens else None

    def expect(self, token: str) -> None:
        if not self.take(token):
            self.fail(f"Expected '{token}'.")

    def fail(self, advice: str = "") -> NoReturn:
        found = f"unexpected '{self.next}'" if self.next else "unexpected end"
        if "%" in self.text and not self.next:
            advice = "Write a percentage as a fraction: 0.95, not 95%."
        general = (
            f"Use numbers, names, arithmetic, comparisons and logic; time units are {', '.join(SECONDS)}."
        )
        text = self.text if len(self.text) < 80 else f"{self.text[:77]}..."
        raise ModelError(self.place, f"{found} in '{text}'. {_HINTS.get(self.next) or advice or general}")

    def apply(self, name: str, *operands: Expression) -> Expression:
        return combine(name, *operands, place=self.place)

    def conditional(self) -> Expression:
        value = self.either()
        if not self.take("if"):
            return value
        condition = self.either()
        self.expect("else")
        return self.apply("if", condition, value, self.conditional())

    def either(self) -> Expression:
        return self.joined("or", self.both)

    def both(self) -> Expression:
        return self.joined("and", self.negation)

    def joined(self, word: str, operand: Callable[[], Expression]) -> Expression:
        operands = [operand()]
        while self.take(word):
            operands.append(operand())
        return self.apply(word, *operands) if operands[1:] else operands[0]

    def negation(self) -> Expression:
        return self.apply("not", self.negation()) if self.take("not") else self.comparison()

    def comparison(self) -> Expression:
        left, links = self.sum(), []
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            links.append(self.apply(sign, left, right))
            left = right
        return self.apply("and", *links) if links[1:] else links[0] if links else left

    def sum(self) -> Expression:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else self.apply("negative", self.product()))
        return self.apply("+", *terms) if terms[1:] else terms[0]

    def product(self) -> Expression:
        value = self.signed()
        while sign := self.take("*", "/", "//", "%"):
            value = self.apply(sign, value, self.signed())
        return value

    def signed(self) -> Expression:
        if sign := self.take("+", "-"):
            return self.signed() if sign == "+" else self.apply("negative", self.signed())
        base = self.quantity()
        return self.apply("**", base, self.signed()) if self.take("**") else base

    def quantity(self) -> Expression:
        value = self.atom()
        unit = self.take(*SECONDS)
        return self.apply("*", value, self.names.unit(unit, self.place)) if unit else value

    def atom(self) -> Expression:
        if self.take("("):
            inner = self.conditional()
            self.expect(")")
            return inner
        if _NUMBER.fullmatch(self.next):
            if math.isinf(float(self.next)):
                self.fail("The number is too large.")
            return Number(float(self.tokens.pop()))
        if not NAME.match(self.next) or self.next in KEYWORDS:
            self.fail()
        name = self.tokens.pop()
        return self.call(name) if self.take("(") else self.names.look_up(name, self.place)

    def call(self, name: str) -> Expression:
        require_known(name, _ARGUMENTS, "function", self.place)
        arguments = [self.conditional()]
        while self.take(","):
            arguments.append(self.conditional())
        self.expect(")")
        fewest, most = _ARGUMENTS[name]
        if not fewest <= len(arguments) <= most:
            wanted = "one argument" if most == 1 else "two or more arguments"
            raise ModelError(self.place, f"'{name}' takes {wanted}, not {len(arguments)}.")
        return self.apply(name, *arguments)
