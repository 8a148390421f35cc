"""`power`: the power of a number of subjects, or the least number for a power."""

from collections import Counter
from collections.abc import Iterable

import attrs
import numpy as np

from vatican._errors import NoDesignError
from vatican._fronts import about, flag
from vatican._models.inference import divisor
from vatican._models.information import places
from vatican._models.model import Model, position
from vatican._models.terms import Mask
from vatican._notices import gathered, notice, withheld
from vatican._power import beside
from vatican._power.finding import Finding
from vatican._power.goal import Goal, goal_of, schedule_arguments
from vatican._power.hypothesis import Hypothesis, Margin, Number, question
from vatican._power.result import Power
from vatican._power.seeking import (
    DRAWS_TRIED,
    Designs,
    NotEstimableError,
    Seeker,
    least_favourable,
    worth,
)
from vatican._power.sizes import Judge, Size, rounded_up
from vatican._spec.spec import DesignInput, DesignSpec, Sequences, Treatments, spec_of
from vatican._spec.strata import require_free_columns
from vatican._spec.typed import FactorsInput, TimesInput
from vatican._stream import Stream
from vatican._trials.fairness import is_fixed_by_design
from vatican._types import Ints
from vatican._words import count

_DRAWS = 24  # So many random relabellings split an orbit less than once in a million times.


def power(
    treatments: Treatments | None = None,
    subjects: int | None = None,
    *,
    power: Number | None = None,
    difference: Number | None = None,
    sd: Number | None = None,
    ratio: Number | None = None,
    cv: Number | None = None,
    test: str = "superiority",
    margin: Margin | None = None,
    alpha: Number | None = None,
    reference: str | None = None,
    correction: str = "none",
    dropout: Number = 0,
    groups: str | Iterable[int] | None = None,
    periods: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    sessions: int | None = None,
    factors: FactorsInput = (),
    grouped_by: int | str | None = None,
    times: TimesInput | None = None,
    allow_repeats: bool = False,
    sequences: Sequences | None = None,
    max_sequences: int | None = None,
    design: "DesignInput | None" = None,
    depth: int | None = None,
    model: str | Model | None = None,
) -> Power:
    """The power of `subjects`, or the least number that has this `power` (docs/power.md).

    The design is the one that `schedule` makes from `treatments` and the same further keywords,
    such as `sequences`, `periods`, `depth` and `model`. Numbers may be text: "0,3" or "30%".

    Args:
        difference: The true difference. `sd` is the standard deviation within a subject.
        ratio: Or the true ratio, for logarithms. `cv` is the coefficient of variation within one.
        test: "superiority" (two-sided), "equivalence" or "non-inferiority".
        margin: For equivalence, one limit or both; 0.8 to 1.25 for ratios by default. For
            non-inferiority the limit, which lies on the worse side of no difference.
        alpha: 0.05, and 0.025 for non-inferiority. For equivalence it is that of each side.
        reference: Only differences from this treatment count. By default all pairs do.
        correction: "bonferroni" divides `alpha` by the number of differences that count.
        dropout: The share of subjects who are expected to give no data.
        groups: In place of `subjects`, how many follow each of the given sequences.

    >>> found = power(sequences="TR,RT", test="equivalence", ratio=0.95, cv=0.3, power=0.8)
    >>> found.subjects, round(found.power, 6)
    (40, 0.815845)
    """
    with gathered() as notes:
        asked = question(
            difference=difference, sd=sd, ratio=ratio, cv=cv, test=test, margin=margin, alpha=alpha
        )
        spec = spec_of(locals(), treatments)
        require_free_columns(spec.factors)
        goal = goal_of(spec, asked, subjects, power, groups, dropout, listed=design is not None)
        t = len(spec.treatments)
        with about("reference"):
            against = None if reference is None else position(str(reference), spec.treatments)
        comparisons = t * (t - 1) // 2 if against is None else t - 1
        asked = attrs.evolve(asked, divisor=divisor(correction, comparisons))
        models = _models(spec, asked)
        if depth is None and models[0].depth and asked.test != "superiority":
            notice(f"The model has carry-over, which the usual test of {asked.test} leaves out.")
        places(t, spec.family.width, models[0])  # It refuses a model that is too large.
        orbits, designs = _orbits(spec), Designs(spec)
        judges = [Judge(asked, m, _pairs(orbits, against), spec.family.width) for m in models]
        with withheld():  # Most of the designs that are tried are not the answer.
            judge, size, rows, copies = _first_that_can(judges, designs, goal)
            enrol = goal.enrolled or rounded_up(size.subjects / (1 - goal.dropout), _stride(spec))
            balanced = None if goal.groups else beside.balanced(designs, judge, size, goal.target)
            enrol_balanced = beside.least_balanced(designs, enrol) if goal.dropout else None
        made = None if spec.sequences else designs.of(goal.enrolled or size.subjects)
        usual, williams = beside.williams(judge, size, goal.target)
        answer = Finding(
            judge=judge,
            labels=spec.treatments,
            rows=rows,
            groups=() if copies is None else tuple(copies.tolist()),
            exact=bool(made and made.exact and made.subjects == size.subjects),
            drawn=not goal.groups and not is_fixed_by_design(spec, size.subjects),
            named=len(set(orbits.tolist())) == t,
            reference=against,
            comparisons=comparisons,
            target=goal.target,
            dropout=goal.dropout,
            size=size,
            enrol=enrol,
            balanced=balanced,
            enrol_balanced=enrol_balanced,
            williams_judge=usual,
            williams=williams,
            williams_in_turn=beside.fewest_in_turn(usual, williams, goal.target or size.power),
            scenarios=beside.scenarios(judge, usual, rows, copies),
        )
        _cautions(answer, judges[0].model, made.notes if made else ())
    arguments = schedule_arguments(spec, design, goal, enrol)
    figures = size.subjects, size.power, size.variance, size.df
    return Power(*figures, enrol, balanced, williams, arguments, tuple(notes), answer)


def _models(spec: DesignSpec, asked: Hypothesis) -> list[Model]:
    """The user's model, or else the usual ones in order: the first that can be fitted counts."""
    family, named = spec.family, spec.model
    if named and family.periods > 1:
        return [attrs.evolve(named, depth=min(named.depth, family.periods - 1))]
    depths = (1, 0) if asked.test == "superiority" and family.periods > 1 else (0,)
    ratio = named.subject_variance if named else None
    return [Model(depth=d, sessions=family.sessions, subject_variance=ratio) for d in depths]


def _orbits(spec: DesignSpec) -> Ints:
    """A number for each treatment, shared by those whose places randomisation may exchange."""
    stream = Stream(0, "orbits")
    drawn = np.array([spec.relabelling(stream) for _ in range(_DRAWS)])
    orbits = np.arange(len(spec.treatments))
    while ((least := np.minimum(orbits, orbits[drawn].min(axis=0))) < orbits).any():
        orbits = least
    return orbits


def _pairs(orbits: Ints, reference: int | None) -> Mask:
    """The differences that count: all, or those from wherever the reference may land."""
    distinct = ~np.eye(len(orbits), dtype=bool)
    return np.triu(distinct) if reference is None else distinct & (orbits == orbits[reference])


def _stride(spec: DesignSpec) -> int:
    """Given sequences get equal groups, and constructions give only whole runs."""
    exact_only = spec.using and not spec.max_sequences
    return spec.family.block if spec.sequences or spec.k or exact_only else 1


def _first_that_can(
    judges: list[Judge], designs: Designs, goal: Goal
) -> tuple[Judge, Size, Ints, Ints | None]:
    """The first judge under whose model the treatments can be compared, and what it finds."""
    spec = designs.spec
    for judge in judges:
        try:
            if spec.sequences:
                size, rows, copies = _of_sequences(judge, spec, goal)
            else:
                size, rows, copies = _of_designs(judge, designs, goal)
        except NotEstimableError:
            continue
        if size.df > 0:
            return judge, size, rows, copies
        if judge is judges[-1]:
            raise NoDesignError(
                f"With {count(size.subjects, 'subject')} the model leaves no degrees of freedom "
                "for error, so nothing can be tested. Use more subjects."
            )
    model = judges[-1].model
    ways = [flag("--depth", model.depth - 1)] if model.depth and model.additive else []
    ways += ["another model"] * (not model.additive) + ["more subjects"] * (not goal.target)
    ways.append("other sequences" if spec.sequences else "more periods")
    raise NoDesignError(
        f"{'With' if model.depth else 'Even with'} {model.describe(spec.treatments)}, a "
        f"difference of treatments is not estimable in this design. Try {', or '.join(ways)}."
    )


def _of_designs(judge: Judge, designs: Designs, goal: Goal) -> tuple[Size, Ints, Ints | None]:
    if goal.target:
        size = Seeker(designs, judge, goal.target, _stride(designs.spec)).least()
        return size, least_favourable(judge, designs, size.subjects)[1], None
    completing = max(1, goal.completing(goal.enrolled))
    found, rows = least_favourable(judge, designs, goal.enrolled, completing)
    if found is None:
        raise NotEstimableError
    return found, rows, None


def _of_sequences(judge: Judge, spec: DesignSpec, goal: Goal) -> tuple[Size, Ints, Ints | None]:
    """Each distinct sequence is judged once, with its number of subjects."""
    block, listed = spec.family.block, Counter(spec.sequences)
    rows = np.array([*listed])
    copies = np.array([*listed.values()]) * block // len(spec.sequences)
    if goal.groups:
        copies[:] = 0
        for row, enrolled in zip(spec.sequences, goal.groups, strict=True):
            copies[[*listed].index(row)] += goal.completing(enrolled)
    elif goal.enrolled:
        runs, extra = divmod(goal.completing(goal.enrolled), block)
        draws = (Stream(seed, "given sequences") for seed in range(DRAWS_TRIED if extra else 1))
        begun = (spec.family.continuation(rows[:0], extra, draw).tolist() for draw in draws)
        ways = dict.fromkeys(tuple(each.count([*row]) for row in listed) for each in begun)
        options = [runs * copies + way for way in ways]
        copies = min(options, key=lambda each: worth(judge.size(rows, each)))
    if (size := judge.size(rows, copies)) is None:
        raise NotEstimableError
    if goal.target:
        size = judge.least_scaled(size, goal.target, block)
        copies *= size.subjects // block
    return size, rows, copies


def _cautions(answer: Finding, preferred: Model, of_design: Iterable[str]) -> None:
    asked = answer.judge.question
    for note in of_design:
        notice(note)
    if answer.judge.model != preferred:
        notice(
            "This design cannot allow for carry-over, so the answer assumes that there is none. "
            "Make sure of that with a washout."
        )
    if not asked.reachable:
        notice("The true effect is not what the test seeks, so this power is a chance of error.")
    if asked.ratios and asked.test == "equivalence" and answer.size.subjects < 12:
        notice("Bioequivalence guidelines ask for at least 12 evaluable subjects.")
