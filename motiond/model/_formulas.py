"""HRDF's values: numbers, vectors, formulas such as `5*-pi/6`, and rotations such as `Rx(pi)`."""

import math
import re

import numpy as np

from motiond._arrays import Floats
from motiond._spatial import checked_rotation, turn
from motiond.errors import Invalid

_UNSIGNED = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}", re.ASCII)
_TOKEN = re.compile(rf"{_UNSIGNED}|[A-Za-z]+|\S", re.ASCII)
_DEEPEST, _LARGEST = 50, 1e12


def parse_numbers(text: str, count: int) -> Floats:
    """Read plain numbers with spaces between them."""
    words = text.split()
    if len(words) != count or not all(map(_NUMBER.fullmatch, words)):
        wanted = "a plain number" if count == 1 else f"{count} plain numbers with spaces between"
        raise Invalid(f"should be {wanted}")
    return np.array([_finite(float(word)) for word in words])


def parse_formula(text: str) -> float:
    """Read a number, or arithmetic on numbers and pi."""
    parser = _Parser(text)
    value = parser.sum()
    parser.expect("")
    return value


def parse_rotation(text: str) -> Floats:
    """Read nine numbers, row by row, or a product such as `Rx(pi/2) * Rz(1)`."""
    if "(" not in text:
        return checked_rotation(parse_numbers(text, 9).reshape(3, 3), "this", strict=True)
    parser = _Parser(text)
    rotation = parser.turn()
    while parser.take("*"):
        rotation = rotation @ parser.turn()
    parser.expect("")
    return rotation


def _finite(value: float) -> float:
    if not abs(value) <= _LARGEST:
        raise Invalid("is too large for a robot")
    return value


class _Parser:
    """Recursive descent. The empty token is the end."""

    def __init__(self, text: str) -> None:
        self._left = ["", *reversed(_TOKEN.findall(text))]
        self._depth = 0

    def take(self, *choices: str) -> str | None:
        return self._left.pop() if self._left[-1] in choices and self._left[-1] else None

    def expect(self, token: str) -> None:
        if self._left[-1] != token:
            raise self._unexpected(repr(token) if token else "an operator or the end")
        self.take(token)

    def turn(self) -> Floats:
        if (name := self.take("Rx", "Ry", "Rz")) is None:
            raise self._unexpected("Rx, Ry or Rz")
        return turn(name[1], self._bracketed())

    def sum(self) -> float:
        value = self._product()
        while operator := self.take("+", "-"):
            value += self._product() * (1 if operator == "+" else -1)
        return _finite(value)

    def _product(self) -> float:
        value = self._signed()
        while operator := self.take("*", "/"):
            if (operand := self._signed()) == 0 and operator == "/":
                raise Invalid("divides by zero")
            value = value * operand if operator == "*" else value / operand
        return value

    def _signed(self) -> float:
        sign = 1
        while operator := self.take("+", "-"):
            sign = -sign if operator == "-" else sign
        if self.take("pi"):
            return sign * math.pi
        if self._left[-1] == "(":
            return sign * self._bracketed()
        if not _NUMBER.fullmatch(self._left[-1]):
            raise self._unexpected("a number, pi or '('")
        return sign * _finite(float(self._left.pop()))

    def _bracketed(self) -> float:
        self.expect("(")
        self._depth += 1
        if self._depth > _DEEPEST:
            raise Invalid(f"has brackets more than {_DEEPEST} deep")
        value = self.sum()
        self._depth -= 1
        self.expect(")")
        return value

    def _unexpected(self, wanted: str) -> Invalid:
        found = f"has {self._left[-1]!r}" if self._left[-1] else "ends"
        return Invalid(f"{found} where {wanted} should be")
