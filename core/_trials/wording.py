"""What is said about a schedule. Every claim on balance is counted in the schedule itself."""

from typing import TYPE_CHECKING

import numpy as np

from vatican._designs.balance import Balance
from vatican._models.comparison import compare
from vatican._planning.building import exact_sizes
from vatican._planning.knowledge import PAPER
from vatican._words import count, figure, listing

if TYPE_CHECKING:
    from vatican._trials.trial import Trial


def _balances(made: "Trial") -> list[tuple[str, Balance]]:
    """Where, and the balance that holds there. Strata that are alike share a line."""
    if len(made.by_stratum) == 1:
        return [("", made.pooled)]
    alike: dict[str, tuple[Balance, list[str]]] = {}
    for levels, counted in made.by_stratum.items():
        alike.setdefault(counted.summary, (counted, []))[1].append("/".join(levels))
    lines = [("each stratum" if len(alike) == 1 else listing(v), c) for c, v in alike.values()]
    if not all(counted.exact for counted in made.by_stratum.values()) and not made.pooled.roman_k:
        lines.append(("all strata together", made.pooled))
    return lines


def balance_text(made: "Trial") -> str:
    return "\n".join(f"In {where} – " * bool(where) + c.summary for where, c in _balances(made))


def exact_sizes_text(made: "Trial") -> str:
    """For each stratum that is not exact: how it can become so, or else the nearest exact sizes."""
    t, periods = len(made.treatments), made.rows.shape[1]
    sentences = []
    for levels, counted in made.by_stratum.items():
        if counted.exact:
            continue
        n, where = len(counted.rows), f" in {'/'.join(levels)}" * bool(levels)
        completed = Balance(np.concatenate([made.drawn(levels), made.reserve(levels)]), t)
        if completed.exact:
            more = count(len(completed.rows) - n, "more subject")
            sentences.append(
                f"Exact balance returns with {more}{where}: {len(completed.rows):,} in all."
            )
        else:
            scope = (
                "For a new schedule: "
                if made.record.extensions
                else "For a stratum: " * bool(levels)
            )
            sentences.append(scope + exact_sizes(t, periods, n))
    return " ".join(dict.fromkeys(sentences))


def summary(made: "Trial") -> str:
    return "\n".join(filter(None, [balance_text(made), exact_sizes_text(made)]))


def origin_text(made: "Trial") -> str:
    origins = dict.fromkeys(origin for stratum in made.record.strata for origin in stratum.origin)
    return "; ".join(origins)


def randomisation_text(made: "Trial") -> str:
    record, t = made.record, len(made.treatments)
    text = "Treatments were assigned at random to the design's symbols, and subjects to sequences"
    text += ", separately in each stratum" * bool(made.strata)
    if record.request.randomisation == "complete":
        return f"{text}, by complete randomisation. The order of periods was not randomised."
    facts = []
    members = (
        np.flatnonzero(np.equal(record.subject_strata, i)) for i in range(len(record.strata))
    )
    in_blocks = np.concatenate([numbers[: len(numbers) // t * t] for numbers in members])
    blocks = made.rows[in_blocks].reshape(-1, t, record.request.periods)
    if len(blocks) and (np.sort(blocks, axis=1) == np.arange(t)[:, None]).all():
        facts.append(f"each block of {t} subjects had every treatment once in each period")
    if all(stratum.exact for stratum in record.strata):
        sizes = listing(sorted({size for stratum in record.strata for size in stratum.parts}), "or")
        facts.append(f"each complete component of {sizes} subjects was balanced for carry-over")
    detail = (
        f": {'as first drawn, ' * bool(record.extensions)}{' and '.join(facts)}" if facts else ""
    )
    return f"{text}, in permuted blocks{detail}. The order of periods was not randomised."


def blinding_text(made: "Trial") -> str:
    if made.codes is None:
        return ""
    digits = listing(sorted({len(str(made.codes.min())), len(str(made.codes.max()))}), "to")
    return (
        f"Each {made.record.request.blind} was given a random code of {digits} digits, and the "
        "list for the staff showed only those codes."
    )


def extension_text(made: "Trial") -> str:
    sentences = []
    for number, step in enumerate(made.record.extensions, 1):
        done = [f"{listing(step.dropped)} dropped out"] * bool(step.dropped)
        if replacing := [f"{a.subject} (for {a.replaces})" for a in step.added if a.replaces]:
            done.append(f"vacated sequences went to {listing(replacing)}")
        if further := [a.subject for a in step.added if not a.replaces]:
            done.append(f"further sequences went to {listing(further)}")
        sentences.append(f"Change {number}: {'; '.join(done)}.")
    return "\n".join(sentences)


def methods(made: "Trial") -> str:
    record, t = made.record, len(made.treatments)
    n, periods = made.pooled.rows.shape
    opening = f"A crossover study compared {t} treatments over {periods} periods"
    opening += f" in {count(n, 'subject')}"
    if made.strata:
        sizes = (f"{'/'.join(v)}: {len(c.rows)}" for v, c in made.by_stratum.items())
        opening += f", stratified by {listing(made.strata)} ({listing(sizes)})"
    sentences = [f"{opening}.", _design_sentence(made)]
    if models := compare(made.pooled.rows, t)[:2]:
        figures = (f"{figure(m.efficiency)} with {count(m.depth, 'period')}" for m in models)
        sentences.append(
            "In a model with fixed effects for subject, period, treatment and carry-over, the "
            f"efficiency of treatment comparisons is {listing(figures)} of carry-over."
        )
    sentences += [randomisation_text(made), blinding_text(made)]
    if record.extensions:
        added = [addition for step in record.extensions for addition in step.added]
        sentences.append(
            f"Of the {count(len(made.subjects), 'subject')} enrolled, {len(made.dropped)} dropped "
            f"out (not counted above) and {len(added)} joined later, of whom "
            f"{sum(bool(a.replaces) for a in added)} took a vacated sequence; no earlier "
            "assignment was changed."
        )
    seed = "" if made.codes is not None else f", from the seed {made.seed}"
    sentences.append(f"The schedule was generated and verified with {record.software}{seed}.")
    if any(counted.roman_k for counted in made.by_stratum.values()):
        sentences.append(f"Reference: {PAPER}.")
    return " ".join(filter(None, sentences))


def _design_sentence(made: "Trial") -> str:
    sentences = []
    for where, counted in _balances(made):
        subject = f"In {where}, the sequences" if where else "The sequences"
        kind = counted.verdict
        state = f"formed a {kind}" if counted.roman_k else f"were {kind.lower()}"
        sentences.append(f"{subject} {state}: {counted.facts}")
    if not made.record.extensions:
        sentences.append(f"They were obtained from {origin_text(made)}.")
    return " ".join(sentences)
