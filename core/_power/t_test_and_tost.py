"""The test that a study will make, checked, and its power."""

import functools
import math
import re
from collections.abc import Sequence

import attrs
import numpy as np

from vatican._errors import InputError
from vatican._models.inference import fraction, typed
from vatican._option_wording import about, flag
from vatican._text import listing
from vatican._types import Floats

TESTS = ("superiority", "equivalence", "non-inferiority")

Number = float | str
Margin = Number | Sequence[Number]

_USUAL_RATIO_MARGIN = 0.8
_GREATEST_CV = 5
_NODES = 20


@attrs.frozen(kw_only=True)
class Hypothesis:
    """A t test of one difference, or TOST. With `ratios`, all its sizes are logarithms.

    The study succeeds if it shows that the difference is above `lower` and below `upper`, of which
    non-inferiority has one; or for superiority, that it is not 0.
    """

    test: str
    ratios: bool
    effect: float
    sd: float
    lower: float
    upper: float
    alpha: float
    divisor: int = 1

    def power(self, variance: float, df: int) -> float:
        """The exact power: the chance of success for a known s/σ, averaged over that ratio.

        The noncentral t is that average for one test. For two one-sided tests it is not, as they
        share their s.
        """
        from scipy.special import ndtr, stdtrit

        se = self.sd * math.sqrt(variance)
        two_sided = self.test == "superiority"
        c = -float(stdtrit(df, self.alpha / self.divisor / (1 + two_sided)))
        above, below = (self.effect - self.lower) / se, (self.upper - self.effect) / se
        turns = [(x + z) / c for x in (above, below) for z in (-8, -3, 0, 3, 8)]
        u, weights = _ratios_of_sds(df, [*turns, (above + below) / (2 * c)])
        chances = ndtr(above - c * u) + ndtr(below - c * u) - (not two_sided)
        return min(1.0, float(weights @ chances.clip(min=0)))

    @property
    def reachable(self) -> bool:
        """Whether enough subjects would give any power."""
        return (
            self.effect != 0
            if self.test == "superiority"
            else self.lower < self.effect < self.upper
        )

    def shown(self, value: float) -> float:
        """A value on the user's own scale."""
        return math.exp(value) if self.ratios else value

    @property
    def cv(self) -> float:
        return math.sqrt(math.expm1(self.sd**2))


@functools.cache
def _gauss() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(_NODES)


def _ratios_of_sds(df: int, turns: list[float]) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean over s/σ of a function that is smooth between `turns`."""
    low, high = max(0.0, 1 - 7 / math.sqrt(df)), 1 + 8 / math.sqrt(df)
    edges = np.array(sorted({*np.linspace(low, high, 7), *(x for x in turns if low < x < high)}))
    nodes, weights = _gauss()
    half = np.diff(edges)[:, None] / 2
    u = (edges[:-1, None] + half * (1 + nodes)).ravel()
    mass = (half * weights).ravel() * np.exp((df - 1) * np.log(u) - df * (u - 1) * (u + 1) / 2)
    return u, mass / mass.sum()


def hypothesis_of(
    *,
    difference: Number | None,
    sd: Number | None,
    ratio: Number | None,
    cv: Number | None,
    test: str,
    margin: Margin | None,
    alpha: Number | None,
) -> Hypothesis:
    with about("test"):
        spelt = {name.replace("-", ""): name for name in TESTS}
        if (test_name := spelt.get(re.sub(r"[\W_]", "", str(test).lower()))) is None:
            raise InputError(f"The test is {listing(TESTS, 'or')}, not {test!r}.")
    ratios = ratio is not None or cv is not None
    if ratios == (difference is not None or sd is not None):
        with about("difference"):
            raise InputError(
                f"Give either {flag('--difference')} and {flag('--sd')}, or {flag('--ratio')} and "
                f"{flag('--cv')}: the true effect, and the variation within a subject."
            )
    effect, spread = _logarithms(ratio, cv) if ratios else _difference(difference, sd)
    with about("margin"):
        lower, upper = _limits(test_name, margin, ratios=ratios)
    with about("alpha"):
        usual = 0.025 if test_name == "non-inferiority" else 0.05
        level = usual if alpha is None else fraction(alpha, "α", 1e-12, 0.5)
    return Hypothesis(
        test=test_name,
        ratios=ratios,
        effect=effect,
        sd=spread,
        lower=lower,
        upper=upper,
        alpha=level,
    )


def _needed(value: Number | None, name: str, what: str) -> Number:
    if value is None:
        raise InputError(f"Give {flag(name)} too: {what}.")
    return value


def _difference(difference: Number | None, sd: Number | None) -> tuple[float, float]:
    for name, value in (("difference", difference), ("sd", sd)):
        with about(name):
            _refuse_percent(value)
    with about("difference"):
        given = _needed(difference, "--difference", "the true difference between two treatments")
        effect = typed(given, "The difference")
    with about("sd"):
        given = _needed(sd, "--sd", "the standard deviation within a subject")
        return effect, typed(given, "The standard deviation", 0)


def _refuse_percent(value: object) -> None:
    if "%" in str(value):
        raise InputError(
            f"{value} is a percentage, and differences are in the response's units. Leave out the "
            f"% sign, or for relative effects use {flag('--ratio')} and {flag('--cv')}."
        )


def _logarithms(ratio: Number | None, cv: Number | None) -> tuple[float, float]:
    with about("ratio"):
        given = _needed(ratio, "--ratio", "the true ratio of two treatments, such as 0.95")
        effect = math.log(typed(given, "The ratio", 0))
    with about("cv"):
        given = _needed(cv, "--cv", "the coefficient of variation within a subject, such as 0.3")
        return effect, math.sqrt(math.log1p(fraction(given, "The CV", 1e-9, _GREATEST_CV) ** 2))


def _limits(test: str, margin: Margin | None, *, ratios: bool) -> tuple[float, float]:
    if test == "superiority":
        if margin is not None:
            raise InputError(
                f"A margin is for equivalence or non-inferiority. Choose one with {flag('--test')}."
            )
        return 0.0, 0.0
    if margin is None and not ratios:
        raise InputError(f"Give {flag('--margin')}: the greatest difference that does not matter.")
    if test == "equivalence" and isinstance(margin, str):
        margin = _parted(margin)
    values = _margins(_USUAL_RATIO_MARGIN if margin is None else margin, ratios=ratios)
    if test == "non-inferiority":
        if len(values) != 1:
            raise InputError("Non-inferiority has one margin, not two.")
        return (values[0], math.inf) if values[0] < 0 else (-math.inf, values[0])
    lower, upper = sorted(values if len(values) == 2 else (values[0], -values[0]))
    if not lower < 0 < upper:
        raise InputError(f"The two limits must lie on either side of {int(ratios)}.")
    return lower, upper


def _parted(text: str) -> list[str]:
    """A comma parts two limits, unless it is more likely a decimal comma."""
    pair = "." in text or "%," in text or re.fullmatch(r"\s*[-−]\d+,\+?[1-9]\d*\s*", text)
    return re.split(r"\s*;\s*|,\s+|\s+to\s+" + ("|," if pair else ""), text.strip())


def _margins(margin: Margin, *, ratios: bool) -> list[float]:
    given = [margin] if isinstance(margin, str) or not np.iterable(margin) else list(margin)
    if len(given) not in (1, 2):
        raise InputError("Give one margin, or a lower and an upper limit.")
    if ratios:
        values = [math.log(typed(x, "The margin of a ratio", 0)) for x in given]
    else:
        _refuse_percent(", ".join(map(str, given)))
        values = [typed(x, "The margin") for x in given]
    if not all(values):
        raise InputError(f"A margin cannot be {int(ratios)}: it must allow some difference.")
    return values
