"""A plan in words, and as JSON."""

from collections.abc import Sequence
from typing import Any

import attrs

from vatican._designs.balance import grade, roman_summary
from vatican._fronts import flag, in_terminal
from vatican._layout import paragraph, table
from vatican._limits import MAX_CELLS
from vatican._models.comparison import Comparison, comparison_rows
from vatican._planning.outlook import Outlook, Scheduled
from vatican._planning.refusals import alternatives
from vatican._planning.request import Request
from vatican._planning.sizes import either
from vatican._planning.supply import asker, select
from vatican._plugins.hooks import Construction
from vatican._words import count, listing


def plan_json(made: Outlook) -> dict[str, Any]:
    asked, preview = made.asked, made.preview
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
        "t": asked.t,
        "ell": asked.ell,
        "k": made.k,
        "subjects": asked.subjects,
        "periods": asked.family.periods,
        "family": asked.family.as_json(),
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


def plan_text(made: Outlook) -> str:
    asked = made.asked
    named = asked.k or (asked.ell and asked.complete)
    kind = f"{grade(made.k, asked.t)} design" if made.k and named else asked.family.aim.capitalize()
    size = f"{count(asked.t, 'treatment')} and {count(asked.subjects, 'subject')}"
    size += f" (ℓ = {asked.ell:,})" if asked.complete and asked.ell else shape_text(asked)
    sections = [f"{kind} for {size}: {made.status}."]
    sections += _buildable(made) if made.stack or made.design else []
    sections += _not_exact(made) if not made.stack and not _is_exact(made) else []
    if made.claimed:
        sections.append("This rests on a plugin's claim, which is verified only when it is built.")
    if asked.subjects * asked.periods > MAX_CELLS:
        sections.append("At this size a design is past the limit of 50 million cells to build.")
    if asked.ell and made.status != "impossible" and (relevant := _relevant(made)):
        verdicts = [(c.name, *_verdict(made, c)) for c in relevant]
        rows = [["yes" if applies else "no", name, why] for name, applies, why in verdicts]
        rows.sort(key=lambda row: row[0] == "no")
        sections.append("Which constructions apply:\n" + table(rows, wrap=True))
    return "\n\n".join(filter(None, sections))


def shape_text(asked: Request) -> str:
    """To follow "6 treatments": ' in 2 sessions of 3 periods', or nothing if there is one each."""
    family = asked.family
    sessions = f"{family.sessions} sessions of " * (family.sessions > 1)
    return "" if asked.complete else f" in {sessions}{count(family.periods, 'period')}"


def _is_exact(made: Outlook) -> bool:
    return made.design is not None and made.design.exact


def _efficiency(asked: Request, comparisons: Sequence[Comparison]) -> str:
    if not comparisons:
        return ""
    t, model = asked.t, asked.model
    lines = ["Efficiency of treatment comparisons (1 = nothing lost to carry-over):"]
    lines.append(table(comparison_rows(comparisons, t, asked.periods)))
    losses = [c.depth for c in comparisons if (c.williams or 0) > (c.efficiency or 0) + 5e-4]
    step = t * (1 + t % 2)
    if asked.complete and asked.subjects % step:
        lines.append(f"  A Williams design needs a multiple of {step} subjects.")
    elif asked.complete and losses:
        lasts = f"{listing(losses, 'or')} period{'s' * (losses != [1])}"
        lines.append(f"  A Williams design is more efficient if carry-over lasts {lasts}.")
    if model:
        names = [f"treatment {x}" for x in range(t)]
        lines.append(f"  The design was chosen for {model.describe(names)}.")
    return "\n".join(lines)


def _buildable(made: Outlook) -> list[str]:
    asked, design, blocks = made.asked, made.design, made.blocks
    if design and not design.exact:
        return []
    summary = design.summary if design else ""
    if asked.complete and not design:
        summary = roman_summary(min(b.k for b in blocks), asked.t, asked.subjects // asked.t)
    if design and asked.max_sequences:
        from vatican._planning.design import sequences_in

        summary += f" It has {count(sequences_in(design.rows), 'sequence')}."
    rows = [
        [count(b.copies * b.ell * asked.t, "subject"), f"{b} ({b.construction}; {b.source})"]
        for b in blocks
    ]
    origin = "Made of:\n" + table(rows, wrap=True) if rows else paragraph(made.reason)
    return [paragraph(summary), origin, _efficiency(asked, made.models)]


def _not_exact(made: Outlook) -> list[str]:
    asked, sentences = made.asked, []
    if made.status != "buildable" and not asked.family.ordinary and made.nearest:
        sentences = [f"The nearest sizes that work: {either(made.nearest)} subjects."]
    elif made.status != "buildable":
        sentences = alternatives(asked, made.supply, made.k or 1)
    sections = [paragraph(made.reason), "\n".join(map(paragraph, sentences))]
    if near := _near_balanced(made):
        gives = "that one" if made.status == "buildable" else "the nearest thing"
        schedule = in_terminal("`vatican schedule`", "A schedule")
        drawn = " It draws its last rows at random, so its counts may differ a little."
        fixed = asked.family.alike and not (asked.model and asked.model.name == "placebo")
        drawn *= not fixed and asked.subjects % asked.family.block > 0
        sections.append(paragraph(f"{schedule} gives {gives}. {near.summary}{drawn}"))
        sections.append(_efficiency(asked, near.models))
    return sections


def _near_balanced(made: Outlook) -> Scheduled | None:
    """What a schedule would be, if that is not exact."""
    if made.design is None and made.best_on_offer:
        return None
    return made.preview if made.preview and not made.preview.exact else None


def _relevant(made: Outlook) -> list[Construction]:
    supply = made.supply
    makers = [c for c in select() if asker(c, supply.t, supply.periods, repeats=supply.repeats)]
    return [c for c in select() if c.sums or c in makers] if made.asked.stacked else []


def _verdict(made: Outlook, construction: Construction) -> tuple[bool, str]:
    """Whether a construction can be part of the design, and why or why not."""
    asked, supply, ell, k = made.asked, made.supply, made.asked.ell, made.k or 1
    if construction not in supply.allowed:
        return False, f"left out by {flag('--using')} or {flag('--without')}"
    if ell is None:
        return False, f"needs a multiple of {asked.t:,} subjects"
    if construction.sums and any(way != {ell: 1} for way in supply.sums(ell, k, asked.room)):
        return True, f"joins smaller designs into one ({construction.source})"
    offers = [item.offer for item in supply.items if item.construction is construction]
    if not offers:
        return False, supply.faults.get(construction.name, f"needs {construction.covers}")
    strong = sorted({offer.ell for offer in offers if offer.k >= k})
    if not strong:
        return False, f"balances only up to lag {max(offer.k for offer in offers)}"
    if strong[0] > (asked.room or ell):
        return False, f"needs {strong[0] * asked.t:,} sequences"
    stacks = any(c.sums for c in supply.allowed)
    fitting = [size for size in strong if size == ell or (stacks and supply.reaches(ell - size, k))]
    sizes = listing((f"{size * asked.t:,}" for size in fitting or strong), "or", most=6)
    if not fitting:
        return False, f"gives {sizes} subjects, from which {asked.subjects:,} cannot be made up"
    return True, f"gives {sizes} subjects ({construction.source})"
