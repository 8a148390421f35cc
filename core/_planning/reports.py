"""A plan in words, and as JSON."""

from collections.abc import Sequence
from typing import Any

import attrs

from vatican._designs.balance import grade, roman_summary
from vatican._layout import paragraph, table
from vatican._limits import MAX_CELLS
from vatican._models.comparison import MAX_COMPARED, Comparison, compare, comparison_rows
from vatican._models.efficiency import efficiency
from vatican._planning.building import alternatives, best_design
from vatican._planning.plans import Plan, plan_efficiency
from vatican._planning.supply import select
from vatican._plugins.hooks import Construction
from vatican._words import count, listing

_CELLS_TO_PREVIEW = 200_000


def plan_json(made: Plan) -> dict[str, Any]:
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
    return {
        **{key: getattr(made, key) for key in ("t", "ell", "k", "subjects", "periods")},
        "status": made.status,
        "reason": made.reason,
        "constructions": applying,
        "not_applicable": others,
        "blocks": [{key: getattr(block, key) for key in keys} for block in made.blocks],
        "models": [attrs.asdict(c) for c in plan_efficiency(made)],
        "best_k": made.best_k,
        "nearest_subjects": [] if made.blocks else list(made.nearest),
        "near_balanced": None
        if (preview := _near_balanced(made)) is None
        else {"summary": preview[0], "models": [attrs.asdict(c) for c in preview[1]]},
    }


def plan_text(made: Plan) -> str:
    size = f"{count(made.t, 'treatment')} and {count(made.subjects, 'subject')}"
    if made.periods < made.t:
        size = f"{size} in {made.periods} periods"
    elif made.ell:
        size = f"{size} (ℓ = {made.ell:,})"
    named = made._request.k or (made.ell and made.periods == made.t)
    kind = f"{grade(made.k, made.t)} design" if made.k and named else "Exact balance"
    sections = [f"{kind} for {size}: {made.status}."]
    sections += _buildable(made) if made.blocks else _not_buildable(made)
    if made.subjects * made.periods > MAX_CELLS:
        sections.append("At this size a design is past the limit of 50 million cells to build.")
    if made.ell and made.status != "impossible":
        verdicts = [(c.name, *_verdict(made, c)) for c in _relevant(made)]
        rows = [["yes" if applies else "no", name, why] for name, applies, why in verdicts]
        rows.sort(key=lambda row: row[0] == "no")
        sections.append("Which constructions apply:\n" + table(rows, wrap=True))
    return "\n\n".join(sections)


def _efficiency(made: Plan, comparisons: Sequence[Comparison]) -> str:
    lines = ["Efficiency of treatment comparisons (1 = nothing lost to carry-over):"]
    lines.append(table(comparison_rows(comparisons, made.t, made.periods)))
    losses = [c.depth for c in comparisons if (c.williams or 0) > (c.efficiency or 0) + 5e-4]
    step = made.t * (1 + made.t % 2)
    if made.periods == made.t and made.subjects % step:
        lines.append(f"  A Williams design needs a multiple of {step} subjects.")
    elif losses:
        lasts = f"{listing(losses, 'or')} period{'s' * (losses != [1])}"
        lines.append(f"  A Williams design is more efficient if carry-over lasts {lasts}.")
    return "\n".join(lines)


def _buildable(made: Plan) -> list[str]:
    k = min(block.k for block in made.blocks)
    sections = []
    if made.periods == made.t:
        sections.append(paragraph(roman_summary(k, made.t, made.subjects // made.t)))
    known = {construction.name: construction for construction in made._supply.allowed}
    rows = [
        [
            count(block.copies * block.ell * made.t, "subject"),
            f"{block} ({block.construction}; {known[block.construction].source})",
        ]
        for block in made.blocks
    ]
    sections.append("Made of:\n" + table(rows, wrap=True))
    if comparisons := plan_efficiency(made):
        sections.append(_efficiency(made, comparisons))
    return sections


def _not_buildable(made: Plan) -> list[str]:
    sections = [paragraph(made.reason), "\n".join(map(paragraph, alternatives(made)))]
    if preview := _near_balanced(made):
        sections.append(paragraph(f"`vatican schedule` gives the nearest thing. {preview[0]}"))
        if preview[1]:
            sections.append(_efficiency(made, preview[1]))
    return [section for section in sections if section]


def _near_balanced(made: Plan) -> tuple[str, tuple[Comparison, ...]] | None:
    """What a schedule would be, where no exact design is on offer and no k was demanded."""
    if made.blocks or made.best_k or made._request.k:
        return None
    if (made.subjects - 1) * (made.periods - 1) < made.t - 1:
        return None  # too few visits to compare the treatments, so `schedule` refuses
    if made.subjects * made.periods > _CELLS_TO_PREVIEW or made.t > MAX_COMPARED:
        return "Counts in each period differ by at most 1; the schedule reports the rest.", ()
    design = best_design(made.t, made.subjects, periods=made.periods)
    if efficiency(design.rows, 0, made.t).efficiency is None:
        return None
    return design.summary, compare(design.rows, made.t)


def _relevant(made: Plan) -> list[Construction]:
    complete = made.periods == made.t
    return [c for c in select() if c.sums or (c.offers if complete else c.incomplete_offers)]


def _verdict(made: Plan, construction: Construction) -> tuple[bool, str]:
    """Whether a construction can be part of the design, and why or why not."""
    supply, ell, k = made._supply, made.ell, made.k or 1
    if construction not in supply.allowed:
        return False, "left out by --using or --without"
    if ell is None:
        return False, f"needs a multiple of {made.t:,} subjects"
    if construction.sums and any(way != {ell: 1} for way in supply.sums(ell, k)):
        return True, f"joins smaller designs into one ({construction.source})"
    offers = [item.offer for item in supply.items if item.construction is construction]
    if not offers:
        return False, supply.faults.get(construction.name, f"needs {construction.covers}")
    strong = sorted({offer.ell for offer in offers if offer.k >= k})
    if not strong:
        return False, f"balances only up to lag {max(offer.k for offer in offers)}"
    stacks = any(c.sums for c in supply.allowed)
    fitting = [size for size in strong if size == ell or (stacks and supply.reaches(ell - size, k))]
    sizes = listing((f"{size * made.t:,}" for size in fitting or strong), "or", most=6)
    if not fitting:
        return False, f"gives {sizes} subjects, from which {made.subjects:,} cannot be made up"
    return True, f"gives {sizes} subjects ({construction.source})"
