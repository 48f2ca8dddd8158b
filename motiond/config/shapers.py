"""The shapers that a config gives an actuator."""

from importlib import import_module

import numpy as np

from motiond._arrays import Floats
from motiond.config.document import Document
from motiond.config.schema import FunctionSection, RemapSection
from motiond.errors import Invalid
from motiond.transmission import Affine, Polynomial, Shaper, Table
from motiond.transmission._shapers import FIELDS, Function

_WAYS = ("to_actuator", "from_actuator")


def resolve_shapers(document: Document, name: str, section: RemapSection) -> tuple[Shaper, Shaper]:
    """Return one for each way. A function that is given for only one is inverted, if it can be."""
    ways: tuple[list[Function | None], list[Function | None]] = [], []
    for field in FIELDS:
        pair: list[Function | None] = []
        for way in _WAYS:
            with document.at("remap", name, way, field):
                pair.append(_function(getattr(getattr(section, way), field)))
        if pair.count(None) == 1:
            absent = pair.index(None)
            with document.at("remap", name, _WAYS[1 - absent], field):
                pair[absent] = _inverse(pair[1 - absent], _WAYS[absent], field == "position")
        for functions, function in zip(ways, pair, strict=True):
            functions.append(function)
    return Shaper(*ways[0]), Shaper(*ways[1])


def require_round_trip(shapers: tuple[Shaper, Shaper], ends: Floats, tolerance: float) -> None:
    """Raise unless a position comes back as it went out. Otherwise enabling would be a jump."""
    out, back = (shaper.position for shaper in shapers)
    for x in np.linspace(ends[0], ends[1], 41).tolist() if out and back else ():
        assert out is not None
        assert back is not None
        try:
            again = float(back(out(x)))
        except Exception as error:
            raise Invalid(f"a position of {x:.4g} makes its shapers raise {error!r}") from None
        if not abs(again - x) <= tolerance:
            raise Invalid(f"a position of {x:.4g} comes back as {again:.4g}; make the two inverses")


def _function(section: FunctionSection | None) -> Function | None:
    if section is None:
        return None
    affine = section.scale is not None or section.offset is not None
    others = (section.polynomial, section.table, section.function)
    if affine + sum(each is not None for each in others) != 1:
        raise Invalid("give scale and offset; or one of polynomial, table and function")
    if section.polynomial is not None:
        return Polynomial(section.polynomial)
    if section.table is not None:
        return Table(section.table)
    if section.function is None:
        return Affine(1.0 if section.scale is None else section.scale, section.offset or 0.0)
    module, _, name = section.function.partition(":")
    try:
        found: Function = getattr(import_module(module), name)
    except Exception as error:
        advice = "give MODULE:FUNCTION, from a module that is installed or on PYTHONPATH"
        raise Invalid(f"{section.function!r} cannot be loaded ({error}); {advice}") from None
    if not callable(found):
        raise Invalid(f"{section.function!r} is not a function")
    return found


def _inverse(function: Function | None, way: str, needed: bool) -> Function | None:
    try:
        if isinstance(function, Affine | Table):
            return function.inverse()
        raise Invalid("its inverse cannot be worked out")
    except Invalid as error:
        if needed:
            raise Invalid(f"{error}; give {way}.position too") from None
        return None
