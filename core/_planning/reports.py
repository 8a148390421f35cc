"""A plan in words, and as JSON."""

from collections.abc import Sequence
from typing import Any

import attrs

from vatican._designs.balance import grade, roman_summary
from vatican._layout import paragraph, table
from vatican._limits import MAX_CELLS
from vatican._models.comparison import (
    MAX_COMPARED,
    Comparison,
    compare,
    compare_information,
    comparison_rows,
)
from vatican._models.efficiency import efficiency
from vatican._planning.blocks import information_of
from vatican._planning.building import design_for
from vatican._planning.outlook import Outlook, alternatives
from vatican._planning.supply import select
from vatican._plugins.hooks import Construction
from vatican._words import count, listing

_CELLS_TO_PREVIEW = 200_000


def plan_efficiency(made: Outlook) -> tuple[Comparison, ...]:
    """The chosen design beside Williams, from its blocks alone. Empty if too large to compute."""
    if not made.measurable:
        return ()
    return compare_information(information_of(made.stack), made.asked.t, made.asked.periods)


def plan_json(made: Outlook) -> dict[str, Any]:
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
        **{key: getattr(made.asked, key) for key in ("t", "ell", "subjects", "periods")},
        "k": made.k,
        "status": made.status,
        "reason": made.reason,
        "constructions": applying,
        "not_applicable": others,
        "blocks": [{key: getattr(c.block, key) for key in keys} for c in made.stack],
        "models": [attrs.asdict(c) for c in plan_efficiency(made)],
        "best_k": made.best_k,
        "nearest_subjects": [] if made.stack else list(made.nearest),
        "near_balanced": None
        if (preview := _near_balanced(made)) is None
        else {"summary": preview[0], "models": [attrs.asdict(c) for c in preview[1]]},
    }


def plan_text(made: Outlook) -> str:
    size = f"{count(made.asked.t, 'treatment')} and {count(made.asked.subjects, 'subject')}"
    if made.asked.periods < made.asked.t:
        size = f"{size} in {made.asked.periods} periods"
    elif made.asked.ell:
        size = f"{size} (ℓ = {made.asked.ell:,})"
    named = made.asked.k or (made.asked.ell and made.asked.periods == made.asked.t)
    kind = f"{grade(made.k, made.asked.t)} design" if made.k and named else "Exact balance"
    sections = [f"{kind} for {size}: {made.status}."]
    sections += _buildable(made) if made.stack else _not_buildable(made)
    if made.asked.subjects * made.asked.periods > MAX_CELLS:
        sections.append("At this size a design is past the limit of 50 million cells to build.")
    if made.asked.ell and made.status != "impossible":
        verdicts = [(c.name, *_verdict(made, c)) for c in _relevant(made)]
        rows = [["yes" if applies else "no", name, why] for name, applies, why in verdicts]
        rows.sort(key=lambda row: row[0] == "no")
        sections.append("Which constructions apply:\n" + table(rows, wrap=True))
    return "\n\n".join(sections)


def _efficiency(made: Outlook, comparisons: Sequence[Comparison]) -> str:
    lines = ["Efficiency of treatment comparisons (1 = nothing lost to carry-over):"]
    lines.append(table(comparison_rows(comparisons, made.asked.t, made.asked.periods)))
    losses = [c.depth for c in comparisons if (c.williams or 0) > (c.efficiency or 0) + 5e-4]
    step = made.asked.t * (1 + made.asked.t % 2)
    if made.asked.periods == made.asked.t and made.asked.subjects % step:
        lines.append(f"  A Williams design needs a multiple of {step} subjects.")
    elif losses:
        lasts = f"{listing(losses, 'or')} period{'s' * (losses != [1])}"
        lines.append(f"  A Williams design is more efficient if carry-over lasts {lasts}.")
    return "\n".join(lines)


def _buildable(made: Outlook) -> list[str]:
    blocks = [copies.block for copies in made.stack]
    k = min(block.k for block in blocks)
    sections = []
    if made.asked.periods == made.asked.t:
        sections.append(
            paragraph(roman_summary(k, made.asked.t, made.asked.subjects // made.asked.t))
        )
    rows = [
        [
            count(block.copies * block.ell * made.asked.t, "subject"),
            f"{block} ({block.construction}; {block.source})",
        ]
        for block in blocks
    ]
    sections.append("Made of:\n" + table(rows, wrap=True))
    if comparisons := plan_efficiency(made):
        sections.append(_efficiency(made, comparisons))
    return sections


def _not_buildable(made: Outlook) -> list[str]:
    sections = [paragraph(made.reason), "\n".join(map(paragraph, alternatives(made)))]
    if preview := _near_balanced(made):
        sections.append(paragraph(f"`vatican schedule` gives the nearest thing. {preview[0]}"))
        if preview[1]:
            sections.append(_efficiency(made, preview[1]))
    return [section for section in sections if section]


def _near_balanced(made: Outlook) -> tuple[str, tuple[Comparison, ...]] | None:
    """What a schedule would be, where no exact design is on offer and no k was demanded."""
    if made.stack or made.best_k or made.asked.k:
        return None
    if (made.asked.subjects - 1) * (made.asked.periods - 1) < made.asked.t - 1:
        return None  # too few visits to compare the treatments, so `schedule` refuses
    if made.asked.subjects * made.asked.periods > _CELLS_TO_PREVIEW or made.asked.t > MAX_COMPARED:
        return "Counts in each period differ by at most 1; the schedule reports the rest.", ()
    design = design_for(made.asked)
    if efficiency(design.rows, 0, made.asked.t).efficiency is None:
        return None
    return design.summary, compare(design.rows, made.asked.t)


def _relevant(made: Outlook) -> list[Construction]:
    complete = made.asked.periods == made.asked.t
    return [c for c in select() if c.sums or (c.offers if complete else c.incomplete_offers)]


def _verdict(made: Outlook, construction: Construction) -> tuple[bool, str]:
    """Whether a construction can be part of the design, and why or why not."""
    supply, ell, k = made.supply, made.asked.ell, made.k or 1
    if construction not in supply.allowed:
        return False, "left out by --using or --without"
    if ell is None:
        return False, f"needs a multiple of {made.asked.t:,} subjects"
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
    sizes = listing((f"{size * made.asked.t:,}" for size in fitting or strong), "or", most=6)
    if not fitting:
        return (
            False,
            f"gives {sizes} subjects, from which {made.asked.subjects:,} cannot be made up",
        )
    return True, f"gives {sizes} subjects ({construction.source})"
