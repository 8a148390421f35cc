"""The seven kinds of carry-over: what the treatments add to each visit."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np

from vatican._types import Floats, Ints

Mask: TypeAlias = "np.ndarray[Any, np.dtype[np.bool_]]"


class ModelSettings(Protocol):
    """What the formulae need of a `Model`."""

    @property
    def depth(self) -> int: ...
    @property
    def share(self) -> float | None: ...
    def before(self, rows: Ints, lag: int = 1) -> Ints: ...
    def inert(self, t: int) -> tuple[int, ...]: ...


@attrs.frozen(eq=False)
class Term:
    """A set of `size` effects. Each part adds weight × effect[level] to every visit.

    Levels have the shape of the rows, and a level of −1 adds nothing.
    """

    name: str
    size: int
    parts: tuple[tuple[Ints, float | Floats], ...]


def _term(
    name: str, size: int, levels: Ints, where: "Mask | None" = None, weight: float = 1
) -> Term:
    return Term(name, size, ((levels if where is None else np.where(where, levels, -1), weight),))


# In each model, a is the treatment given and b the one before, or −1 if there is none.


def _additive(model: ModelSettings, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ₁(b) + ρ₂(the one before b) + …"""
    lags = range(1, model.depth + 1)
    return [_term("treatment", t, a), *(_term(f"lag{i}", t, model.before(a, i)) for i in lags)]


def _self_adjacency(model: ModelSettings, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ(b)[a ≠ b] + φ(b)[a = b]"""
    b = model.before(a)
    return [_term("treatment", t, a), _term("lag1", t, b, a != b), _term("self", t, b, a == b)]


def _proportional(model: ModelSettings, a: Ints, t: int) -> list[Term]:
    """τ(a) + λτ(b)"""
    return [Term("treatment", t, ((a, 1), (model.before(a), model.share or 0)))]


def _placebo(model: ModelSettings, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ(b)[b is no placebo]"""
    b = model.before(a)
    return [_term("treatment", t, a), _term("lag1", t, b, ~np.isin(b, model.inert(t)))]


def _none_into_self(model: ModelSettings, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ(b)[a ≠ b]"""
    b = model.before(a)
    return [_term("treatment", t, a), _term("lag1", t, b, a != b)]


def _decay(model: ModelSettings, a: Ints, t: int) -> list[Term]:
    """τ(a) − ρ(b)[a = b]"""
    b = model.before(a)
    return [_term("treatment", t, a), _term("self", t, b, a == b, weight=-1)]


def _interaction(model: ModelSettings, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ(b) + γ(a, b)"""
    b = model.before(a)
    return [*_additive(model, a, t), _term("interaction", t * t, b * t + a, (a >= 0) & (b >= 0))]


TERMS: Mapping[str, Callable[[ModelSettings, Ints, int], list[Term]]] = {
    "additive": _additive,
    "self-adjacency": _self_adjacency,
    "proportional": _proportional,
    "placebo": _placebo,
    "none-into-self": _none_into_self,
    "decay": _decay,
    "interaction": _interaction,
}
