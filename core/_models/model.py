"""The model of a response, as a user chooses it. `terms` has its formulae."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from vatican._errors import InputError
from vatican._limits import whole
from vatican._option_wording import about, flag
from vatican._text import count, listing

MAX_PARAMETERS = 5_000
NAMES = (
    "additive",
    "self-adjacency",
    "proportional",
    "placebo",
    "none-into-self",
    "decay",
    "interaction",
)


def number(value: object, what: str, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float, or say why it is not a number strictly between the limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{what} must be a number, not {value!r}.")
    if not low < float(value) < high:
        limits = [f"{w} {x:g}" for w, x in (("above", low), ("below", high)) if math.isfinite(x)]
        raise InputError(f"{what} must be {' and '.join(limits)}, not {float(value):g}.")
    return float(value)


def _name(name: str) -> str:
    with about("model"):
        if (spelt := str(name).strip().lower().replace("_", "-").replace(" ", "-")) not in NAMES:
            raise InputError(f"There is no model {name!r}. Choose {listing(NAMES, 'or')}.")
    return spelt


def _depth(depth: int) -> int:
    with about("depth"):
        return whole(depth, "The depth", 0, MAX_PARAMETERS)


def _share(share: float | None) -> float | None:
    with about("share"):
        return None if share is None else number(share, "The share that carries over")


def _placebos(placebos: int | str | Iterable[int | str]) -> tuple[int | str, ...]:
    given = [placebos] if isinstance(placebos, str) or not np.iterable(placebos) else placebos
    with about("placebos"):
        return tuple(x if isinstance(x, str) else whole(x, "A placebo's number", 0) for x in given)


def _correlation(correlation: float) -> float:
    with about("correlation"):
        return number(correlation, "The correlation", -1, 1)


def _subject_variance(ratio: float | None) -> float | None:
    with about("subject_variance"):
        if ratio is not None and (ratio := number(ratio, "The subjects' variance")) < 0:
            raise InputError(f"The subjects' variance must be 0 or more, not {ratio:g}.")
    return ratio


def _sessions(sessions: int) -> int:
    with about("sessions"):
        return whole(sessions, "The number of sessions", 1)


@attrs.frozen
class Model:
    """A response is subject + period + what the treatments add + an error of variance 1.

    Give one as `model=` where its name alone does not say enough. docs/efficiency.md has the
    formulae. With a single period there is no subject term.

    Attributes:
        name: additive, self-adjacency, proportional, placebo, none-into-self, decay or interaction.
        depth: How many periods additive carry-over lasts. In the other models it lasts one.
        share: In the proportional model, the share of an effect that carries over; 0.5 by default.
        placebos: In the placebo model, the treatments that leave nothing behind, by name or by
            number from 0. The default is the one called Placebo, or else the first.
        correlation: That of a subject's errors one period apart; at lag j it is the jth power.
        subject_variance: Subjects are random, with this many times the variance of an error.
            The default is fixed subjects.
        sessions: A row holds this many sessions side by side. Nothing passes between them.

    >>> Model("proportional", correlation=0.3).share
    0.5
    """

    name: str = attrs.field(default="additive", converter=_name)
    depth: int = attrs.field(default=1, converter=_depth)
    share: float | None = attrs.field(default=None, converter=_share, kw_only=True)
    placebos: tuple[int | str, ...] = attrs.field(default=(), converter=_placebos, kw_only=True)
    correlation: float = attrs.field(default=0.0, converter=_correlation, kw_only=True)
    subject_variance: float | None = attrs.field(
        default=None, converter=_subject_variance, kw_only=True
    )
    sessions: int = attrs.field(default=1, converter=_sessions, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self.additive and self.depth != 1:
            with about("depth"):
                raise InputError(
                    f"In the {self.name} model carry-over lasts one period, not {self.depth}. "
                    f"Leave out {flag('--depth')}, or use the additive model."
                )
        for option, given, owner in (
            ("--share", self.share is not None, "proportional"),
            ("--placebo", bool(self.placebos), "placebo"),
        ):
            if given and self.name != owner:
                with about("model"):
                    raise InputError(f"{flag(option)} needs {flag('--model', owner)}.")
        if self.name == "proportional" and self.share is None:
            object.__setattr__(self, "share", 0.5)

    @property
    def additive(self) -> bool:
        return self.name == "additive"

    def labelled(self, labels: Sequence[str]) -> "Model":
        """The same model, with its placebos found among these treatments and held as numbers."""
        if self.name != "placebo":
            return self
        called = [i for i, label in enumerate(labels) if label.casefold() == "placebo"]
        with about("placebos"):
            found = [position(x, labels) if isinstance(x, str) else x for x in self.placebos]
        return attrs.evolve(self, placebos=found or called[:1] or [0])

    def to_json(self) -> dict[str, Any]:
        """`Model(**model.to_json())` is the same model."""
        return attrs.asdict(self) | {"placebos": list(self.placebos)}

    def describe(self, labels: Sequence[str] = ()) -> str:
        """In words, to follow "under": 'additive carry-over that lasts 2 periods'."""
        placebos = (
            labels[x] if labels and isinstance(x, int) else x for x in self.placebos or (0,)
        )
        words = {
            "additive": f"additive carry-over that lasts {count(self.depth, 'period')}",
            "self-adjacency": "carry-over that differs when a treatment follows itself",
            "proportional": f"carry-over of {self.share or 0:g} times the treatment's effect",
            "placebo": f"carry-over from all treatments but {listing(placebos)}",
            "none-into-self": "carry-over into all treatments but the same one",
            "decay": "effects that decay when a treatment follows itself",
            "interaction": "carry-over that depends on the treatment that follows",
        }
        parts = [words[self.name] if self.depth else "no carry-over"]
        if self.correlation:
            parts.append(f"autoregressive errors with correlation {self.correlation:g}")
        if self.subject_variance is not None:
            parts.append(f"random subjects with {self.subject_variance:g} times the error variance")
        return listing(parts)


def position(name: str, labels: Sequence[str]) -> int:
    """Which treatment has this name. Case matters only where it tells two apart."""
    if name in labels:
        return labels.index(name)
    alike = [i for i, label in enumerate(labels) if label.casefold() == name.strip().casefold()]
    if len(alike) != 1:
        raise InputError(f"{name!r} is not one of the treatments. Choose {listing(labels, 'or')}.")
    return alike[0]


def chosen(model: "str | Model | None", depth: int | None) -> Model | None:
    """The model that a caller's `model=` and `depth=` ask for; None if they leave the default."""
    if isinstance(model, Model):
        return model if depth is None else attrs.evolve(model, depth=depth)
    named = Model("additive" if model is None else model, 1 if depth is None else depth)
    return None if named.additive and depth is None else named
