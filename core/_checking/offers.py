"""What vatican would give for the same subjects, beside the design that was checked."""

import shlex
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from vatican._designs.balance import Balance
from vatican._designs.counts import off_diagonal, pair_counts, period_counts
from vatican._families import Family
from vatican._fronts import in_terminal
from vatican._models.efficiency import efficiency
from vatican._models.model import Model
from vatican._models.terms import inert_in, is_symmetric
from vatican._types import Ints
from vatican._words import count, figure, listing, span

if TYPE_CHECKING:
    from vatican._checking.findings import ModelFigures
    from vatican._planning.design import Design

_AS_GOOD = 5e-4  # efficiencies that print alike


@frozen
class Alternative:
    """The design that vatican gives for the same numbers and shape.

    Attributes:
        efficiencies: One for each of the check's `models`.
        gains: What it does better than the design that was checked, in words.
        loss: Where it is less efficient, if anywhere.
    """

    roman_k: int | None
    summary: str
    efficiencies: tuple[float | None, ...]
    gains: tuple[str, ...] = ()
    loss: str = ""


def compared(
    design: "Design",
    rows: Ints,
    roman_k: int | None,
    figures: "Sequence[ModelFigures]",
    model: Model,
) -> Alternative:
    t, periods = design.t, design.periods
    theirs = [efficiency(design.rows, own.depth, t, model=model).efficiency for own in figures]
    shown = [pair for pair in zip(figures, theirs, strict=True) if pair[0].depth < periods]
    more, less = (_differences(shown, sign, model) for sign in (1, -1))
    k = Balance(design.rows, t).roman_k if model.sessions == 1 else None
    gains = _evener(design.rows, rows, t, periods)
    if not gains and (k or 0) > (roman_k or 0):
        gains = [f"balance up to lag {k}"]
    gains += [f"more efficiency {more}"] * bool(more)
    return Alternative(k, design.summary, tuple(theirs), tuple(gains), less)


def _differences(both: "list[tuple[ModelFigures, float | None]]", sign: int, model: Model) -> str:
    """The depths at which the alternative is more efficient, or with a `sign` of −1 less."""
    found = [(a, b) for a, b in both if sign * ((b or 0) - (a.efficiency or 0)) >= _AS_GOOD]
    figures = ", ".join(f"{figure(b)} against {figure(a.efficiency)}" for a, b in found)
    return f"{lasting([a.depth for a, _ in found], model)} ({figures})" if found else ""


def lasting(depths: list[int], model: Model) -> str:
    if not model.additive:
        return f"in the {model.name} model"
    if depths == [0]:
        return "without carry-over"
    return f"if carry-over lasts {listing([*depths[:-1], count(depths[-1], 'period')], 'or')}"


def _evener(theirs: Ints, own: Ints, t: int, periods: int) -> list[str]:
    counts = {
        "periods": [period_counts(rows, t) for rows in (theirs, own)],
        "neighbours": [
            off_diagonal(pair_counts(rows.reshape(-1, periods), t, 1))
            for rows in ((theirs, own) if periods > 1 else ())
        ],
    }
    return [
        f"more even {name} (counts of {_range(both[0])} against {_range(both[1])})"
        for name, both in counts.items()
        if both and np.ptp(both[0]) < np.ptp(both[1])
    ]


def _range(counts: Ints) -> str:
    return span(int(counts.min()), int(counts.max()))


def offer(
    other: Alternative | None,
    family: Family | None,
    subjects: int,
    labels: Sequence[str],
    model: Model | None,
) -> str:
    """The alternative in words, with the command that makes it."""
    if family is None:
        return ""
    t = family.t
    if subjects < t and family.ordinary:
        plan = in_terminal(f" `vatican plan {t}` lists the sizes.")
        return f"Balanced periods need at least {t:,} subjects.{plan}"
    by_name = family.as_json().get("times") or (model is not None and not is_symmetric(model))
    names = (";" if any("," in label for label in labels) else ",").join(labels)
    options = shlex.join(
        ["--subjects", str(subjects), *_shape(family, labels), *_model(model, labels)]
    )
    command = f"vatican schedule --treatments {shlex.quote(names) if by_name else t} {options}"
    if other is None:
        command = command if by_name else f"vatican plan {t} {options}"
        return in_terminal(f"`{command}` says what vatican would give for the same subjects.")
    if not other.gains:
        return "For the same subjects, vatican has no more efficient design to offer."
    opening = f"For the same subjects, {in_terminal(f'`{command}`', 'vatican')} gives this."
    cost = f"It is less efficient {other.loss}. " if other.loss else ""
    return f"{opening} {other.summary} {cost}What it buys: {'; '.join(other.gains)}."


def _shape(family: Family, labels: Sequence[str]) -> list[str]:
    words = ["--sessions", str(family.sessions)] * (family.sessions > 1)
    if times := family.as_json().get("times"):
        more = (f"{label}={n}" for label, n in zip(labels, times, strict=True) if n > 1)
        return [*words, *(word for entry in more for word in ("--times", entry))]
    words += ["--periods", str(family.periods)] * (family.periods != family.t)
    return words + ["--allow-repeats"] * (family.kind == "repeats" and family.periods <= family.t)


def _model(model: Model | None, labels: Sequence[str]) -> list[str]:
    if model is None:
        return []
    given = [
        ("--depth", model.depth) if model.additive else ("--model", model.name),
        ("--share", model.share),
        *(("--placebo", labels[x]) for x in inert_in(model, len(labels))),
        ("--correlation", model.correlation or None),
        ("--subject-variance", model.subject_variance),
    ]
    return [str(word) for pair in given if pair[1] is not None for word in pair]
