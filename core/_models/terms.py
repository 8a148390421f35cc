"""The model's formulae, written once. Every variance in the package follows from `terms_of`."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from vatican._errors import InputError
from vatican._models.model import Model
from vatican._option_wording import about
from vatican._types import Floats, Ints

Mask: TypeAlias = "np.ndarray[Any, np.dtype[np.bool_]]"


@attrs.frozen(eq=False)
class Term:
    """A set of `size` effects. Each part adds weight × effect[level] to every visit.

    Levels have the shape of the rows, and a level of −1 adds nothing.
    """

    name: str
    size: int
    parts: tuple[tuple[Ints, float | Floats], ...]


def is_symmetric(model: Model) -> bool:
    """Whether it treats all treatments alike, so that relabelling them changes nothing."""
    return model.name != "placebo"


def is_least_squares(model: Model) -> bool:
    """Whether subjects are fixed and errors independent."""
    return model.correlation == 0 and model.subject_variance is None


def terms_of(model: Model, rows: Ints, t: int) -> list[Term]:
    """What the treatments add to each visit, direct effects first. Rows may be stacked."""
    return TERMS[model.name](model, rows.astype(np.intp, copy=False), t)


def earlier(model: Model, rows: Ints, lag: int = 1) -> Ints:
    """What each subject had `lag` periods earlier in the same session, or −1."""
    by_session = rows.reshape(
        *rows.shape[:-1], model.sessions, session_length(model, rows.shape[-1])
    )
    shifted = np.full(by_session.shape, -1, dtype=np.intp)
    shifted[..., lag:] = by_session[..., : max(0, by_session.shape[-1] - lag)]
    return shifted.reshape(rows.shape)


def session_length(model: Model, periods: int) -> int:
    """The periods in each session of a row."""
    if periods % model.sessions:
        raise InputError(f"{periods} periods do not make {model.sessions} equal sessions.")
    return periods // model.sessions


def subject_shrinkage(model: Model, visits: Any, periods: int) -> Any:
    """The c for which I − c·11ᵀ removes the subject from so many independent visits."""
    if periods == 1 and model.subject_variance is None:
        return visits * 0.0
    if model.subject_variance is None:
        return 1 / np.where(visits > 0, visits, 1)
    return model.subject_variance / (1 + visits * model.subject_variance)


def inert_in(model: Model, t: int) -> tuple[int, ...]:
    """The numbers of the treatments that leave nothing behind."""
    if model.name != "placebo":
        return ()
    for placebo in model.placebos:
        if isinstance(placebo, str) or placebo >= t:
            with about("placebos"):
                raise InputError(
                    f"The placebo {placebo!r} is not one of the treatments, which here are "
                    f"the numbers 0 to {t - 1}."
                )
    return tuple(map(int, model.placebos)) or (0,)


def _term(
    name: str, size: int, levels: Ints, where: "Mask | None" = None, weight: float = 1
) -> Term:
    return Term(name, size, ((levels if where is None else np.where(where, levels, -1), weight),))


# In each model, a is the treatment given and b the one before, or −1 if there is none.


def _additive(model: Model, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ₁(b) + ρ₂(the one before b) + …"""
    lags = range(1, model.depth + 1)
    return [_term("treatment", t, a), *(_term(f"lag{i}", t, earlier(model, a, i)) for i in lags)]


def _self_adjacency(model: Model, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ(b)[a ≠ b] + φ(b)[a = b]"""
    b = earlier(model, a)
    return [_term("treatment", t, a), _term("lag1", t, b, a != b), _term("self", t, b, a == b)]


def _proportional(model: Model, a: Ints, t: int) -> list[Term]:
    """τ(a) + λτ(b)"""
    return [Term("treatment", t, ((a, 1), (earlier(model, a), model.share or 0)))]


def _placebo(model: Model, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ(b)[b is no placebo]"""
    b = earlier(model, a)
    return [_term("treatment", t, a), _term("lag1", t, b, ~np.isin(b, inert_in(model, t)))]


def _none_into_self(model: Model, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ(b)[a ≠ b]"""
    b = earlier(model, a)
    return [_term("treatment", t, a), _term("lag1", t, b, a != b)]


def _decay(model: Model, a: Ints, t: int) -> list[Term]:
    """τ(a) − ρ(b)[a = b]"""
    b = earlier(model, a)
    return [_term("treatment", t, a), _term("self", t, b, a == b, weight=-1)]


def _interaction(model: Model, a: Ints, t: int) -> list[Term]:
    """τ(a) + ρ(b) + γ(a, b)"""
    b = earlier(model, a)
    return [*_additive(model, a, t), _term("interaction", t * t, b * t + a, (a >= 0) & (b >= 0))]


TERMS: Mapping[str, Callable[[Model, Ints, int], list[Term]]] = {
    "additive": _additive,
    "self-adjacency": _self_adjacency,
    "proportional": _proportional,
    "placebo": _placebo,
    "none-into-self": _none_into_self,
    "decay": _decay,
    "interaction": _interaction,
}
