"""`plan`: what exists for one size, in words and as JSON. No design need be built for it."""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from vatican._designs.balance import grade, roman_summary
from vatican._fronts import flag, in_terminal
from vatican._limits import MAX_CELLS
from vatican._models.comparison import Comparison, comparison_rows
from vatican._models.model import Model
from vatican._notices import gathered
from vatican._planning.compositions import Block
from vatican._planning.design import sequences_in
from vatican._planning.existence import Status
from vatican._planning.feasibility import Feasibility, SchedulePreview, feasibility_of
from vatican._planning.offers import asker, select
from vatican._plugins.hooks import Construction
from vatican._spec.factors_and_times import FactorsInput, TimesInput
from vatican._spec.spec import DesignInput, DesignSpec, Sequences, spec_of
from vatican._text import count, listing, paragraph, table


def plan_json(made: Feasibility) -> dict[str, Any]:
    spec, preview = made.spec, made.preview
    verdicts = [(c, *_verdict(made, c)) for c in _relevant(made)]
    applying, others = (
        [
            {"name": c.name, "source": c.source, "reason": reason}
            for c, applies, reason in verdicts
            if applies == wanted
        ]
        for wanted in (True, False)
    )
    keys = ("construction", "ell", "copies", "k", "label", "relabelled")
    scheduled = preview and {
        **preview._asdict(),
        "models": [attrs.asdict(c) for c in preview.models],
    }
    near = _near_balanced(made)
    return {
        "t": spec.t,
        "ell": spec.ell,
        "k": made.k,
        "subjects": spec.subjects,
        "periods": spec.family.periods,
        "family": spec.family.as_json(),
        "status": made.status,
        "reason": made.reason,
        "claimed": made.claimed,
        "constructions": applying,
        "not_applicable": others,
        "blocks": [{key: getattr(block, key) for key in keys} for block in made.blocks],
        "models": [attrs.asdict(c) for c in made.models],
        "best_k": made.best_k,
        "nearest_subjects": [] if made.status == "buildable" else list(made.nearest),
        "exact_sizes": list(made.exact_sizes),
        "schedule": scheduled,
        "near_balanced": near and scheduled and {k: scheduled[k] for k in ("summary", "models")},
    }


def plan_text(made: Feasibility) -> str:
    spec = made.spec
    named = spec.k or (spec.ell and spec.complete)
    kind = f"{grade(made.k, spec.t)} design" if made.k and named else spec.family.aim.capitalize()
    size = f"{count(spec.t, 'treatment')} and {count(spec.subjects, 'subject')}"
    size += f" (ℓ = {spec.ell:,})" if spec.complete and spec.ell else shape_text(spec)
    sections = [f"{kind} for {size}: {made.status}."]
    sections += _buildable(made) if made.stack or made.design else []
    sections += _not_exact(made) if not made.stack and not _is_exact(made) else []
    if made.claimed:
        sections.append("This rests on a plugin's claim, which is verified only when it is built.")
    if spec.subjects * spec.width > MAX_CELLS:
        sections.append("At this size a design is past the limit of 50 million cells to build.")
    if spec.ell and made.status != "impossible" and (relevant := _relevant(made)):
        verdicts = [(c.name, *_verdict(made, c)) for c in relevant]
        rows = [["yes" if applies else "no", name, why] for name, applies, why in verdicts]
        rows.sort(key=lambda row: row[0] == "no")
        sections.append("Which constructions apply:\n" + table(rows, wrap=True))
    return "\n\n".join(filter(None, sections))


def shape_text(spec: DesignSpec) -> str:
    """To follow "6 treatments": ' in 2 sessions of 3 periods', or nothing if there is one each."""
    family = spec.family
    sessions = f"{family.sessions} sessions of " * (family.sessions > 1)
    return "" if spec.complete else f" in {sessions}{count(family.periods, 'period')}"


def _is_exact(made: Feasibility) -> bool:
    return made.design is not None and made.design.exact


def _efficiency(spec: DesignSpec, comparisons: Sequence[Comparison]) -> str:
    if not comparisons:
        return ""
    t, model = spec.t, spec.model
    lines = ["Efficiency of treatment comparisons (1 = nothing lost to carry-over):"]
    lines.append(table(comparison_rows(comparisons, t, spec.width)))
    losses = [c.depth for c in comparisons if (c.williams or 0) > (c.efficiency or 0) + 5e-4]
    step = t * (1 + t % 2)
    if spec.complete and spec.subjects % step:
        lines.append(f"  A Williams design needs a multiple of {step} subjects.")
    elif spec.complete and losses:
        lasts = f"{listing(losses, 'or')} period{'s' * (losses != [1])}"
        lines.append(f"  A Williams design is more efficient if carry-over lasts {lasts}.")
    if model:
        names = [f"treatment {x}" for x in range(t)]
        lines.append(f"  The design was chosen for {model.describe(names)}.")
    return "\n".join(lines)


def _buildable(made: Feasibility) -> list[str]:
    spec, design, blocks = made.spec, made.design, made.blocks
    if design and not design.exact:
        return []
    summary = design.summary if design else ""
    if spec.complete and not design:
        summary = roman_summary(min(b.k for b in blocks), spec.t, spec.subjects // spec.t)
    if design and spec.max_sequences:
        summary += f" It has {count(sequences_in(design.rows), 'sequence')}."
    rows = [
        [count(b.copies * b.ell * spec.t, "subject"), f"{b} ({b.construction}; {b.source})"]
        for b in blocks
    ]
    origin = "Made of:\n" + table(rows, wrap=True) if rows else paragraph(made.reason)
    return [paragraph(summary), origin, _efficiency(spec, made.models)]


def _not_exact(made: Feasibility) -> list[str]:
    spec = made.spec
    sentences = [] if made.status == "buildable" else made.planner.alternatives(made.k or 1)
    sections = [paragraph(made.reason), "\n".join(map(paragraph, sentences))]
    if near := _near_balanced(made):
        gives = "that one" if made.status == "buildable" else "the nearest thing"
        schedule = in_terminal("`vatican schedule`", "A schedule")
        drawn = " It draws its last rows at random, so its counts may differ a little."
        fixed = spec.family.alike and not (spec.model and spec.model.name == "placebo")
        drawn *= not fixed and spec.subjects % spec.family.block > 0
        sections.append(paragraph(f"{schedule} gives {gives}. {near.summary}{drawn}"))
        sections.append(_efficiency(spec, near.models))
    return sections


def _near_balanced(made: Feasibility) -> SchedulePreview | None:
    """What a schedule would be, if that is not exact."""
    if made.design is None and made.best_on_offer:
        return None
    return made.preview if made.preview and not made.preview.exact else None


def _relevant(made: Feasibility) -> list[Construction]:
    supply = made.supply
    makers = [c for c in select() if asker(c, supply.t, supply.periods, repeats=supply.repeats)]
    return (
        [c for c in select() if c.sums or c in makers] if made.spec.family.has_constructions else []
    )


def _verdict(made: Feasibility, construction: Construction) -> tuple[bool, str]:
    """Whether a construction can be part of the design, and why or why not."""
    spec, supply, ell, k = made.spec, made.supply, made.spec.ell, made.k or 1
    if construction not in supply.allowed:
        return False, f"left out by {flag('--using')} or {flag('--without')}"
    if ell is None:
        return False, f"needs a multiple of {spec.t:,} subjects"
    if construction.sums and any(way != {ell: 1} for way in supply.sums(ell, k, spec.room)):
        return True, f"joins smaller designs into one ({construction.source})"
    offers = [item.offer for item in supply.items if item.construction is construction]
    if not offers:
        return False, supply.faults.get(construction.name, f"needs {construction.covers}")
    strong = sorted({offer.ell for offer in offers if offer.k >= k})
    if not strong:
        return False, f"balances only up to lag {max(offer.k for offer in offers)}"
    if strong[0] > (spec.room or ell):
        return False, f"needs {strong[0] * spec.t:,} sequences"
    stacks = any(c.sums for c in supply.allowed)
    fitting = [size for size in strong if size == ell or (stacks and supply.reaches(ell - size, k))]
    sizes = listing((f"{size * spec.t:,}" for size in fitting or strong), "or", most=6)
    if not fitting:
        return False, f"gives {sizes} subjects, from which {spec.subjects:,} cannot be made up"
    return True, f"gives {sizes} subjects ({construction.source})"


@attrs.frozen(eq=False)
class Plan:
    """What exists for one size. `str(plan)` explains it, and `to_json()` gives every detail.

    Attributes:
        periods: Those of one sitting.
        ell: Subjects for each treatment, or None if that is not a whole number.
        k: The balance asked for; None where that is just exact balance.
        status: "buildable", "impossible", "known" (published, but not built here) or "open".
        reason: The composition, proof or citation behind the status.
        blocks: The chosen composition; empty unless it is stacked from constructions.
        notes: What should be known about how it was chosen, such as a plugin passed over.
    """

    t: int
    periods: int
    subjects: int
    ell: int | None
    k: int | None
    status: Status
    reason: str
    blocks: tuple[Block, ...]
    notes: tuple[str, ...] = attrs.field(repr=False)
    _outlook: Feasibility = attrs.field(repr=False)

    @property
    def best_k(self) -> int:
        """The highest k on offer at this size: 0 if nothing there is Roman."""
        return self._outlook.best_k

    @property
    def nearest(self) -> tuple[int, ...]:
        """The nearest other numbers of subjects, below and above, that are buildable."""
        return self._outlook.nearest

    @property
    def exact_sizes(self) -> tuple[int, ...]:
        """The nearest other numbers of subjects that are exactly balanced, at any k."""
        return self._outlook.exact_sizes

    def to_json(self) -> dict[str, Any]:
        """Its key "schedule" has the balance and efficiency of what `schedule` would give."""
        return {**plan_json(self._outlook), "notes": list(self.notes)}

    def __str__(self) -> str:
        return plan_text(self._outlook)


def plan(
    t: int,
    ell: int | None = None,
    *,
    subjects: int | None = None,
    periods: int | None = None,
    k: int | None = None,
    using: Iterable[str] = (),
    without: Iterable[str] = (),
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
) -> Plan:
    """Whether a design exists for t treatments and ℓt (or `subjects`) subjects, and how.

    It means Vatican unless `k` asks for less. With fewer `periods` than treatments it means
    exactly balanced. Among compositions that reach k it takes the most efficient at depth 2.
    `using` and `without` name constructions. With any of the further options of `best_design`,
    it means exactly balanced, and describes the design that `best_design` gives.

    >>> plan(15, 6).status, plan(3, 3, k=1).status
    ('buildable', 'impossible')
    """
    return plan_for(spec_of(locals(), t, named=False).sized(subjects, ell))


def plan_for(spec: DesignSpec) -> Plan:
    with gathered() as notes:
        made = feasibility_of(spec)
    return Plan(
        t=spec.t,
        periods=spec.family.periods,
        subjects=spec.subjects,
        ell=spec.ell,
        k=made.k,
        status=made.status,
        reason=made.reason,
        blocks=made.blocks,
        notes=tuple(notes),
        outlook=made,
    )
