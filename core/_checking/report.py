"""A check in plain words, and as JSON."""

from itertools import groupby
from typing import TYPE_CHECKING, Any

import attrs

from vatican._checking.findings import DEPTHS, PAIRS_SHOWN, LagCounts, Pair
from vatican._designs.balance import Balance, grade, roman_summary
from vatican._layout import paragraph, table
from vatican._models.efficiency import efficiency
from vatican._words import count, figure, listing, span

if TYPE_CHECKING:
    from vatican._checking.check import Check

_LAG_LINES = 10


def check_json(found: "Check") -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if attrs.has(type(value)):
            return {key: plain(v) for key, v in attrs.asdict(value, recurse=False).items()}
        return [plain(item) for item in value] if isinstance(value, tuple) else value

    keys = (
        "subjects periods treatments labels uniform roman_k departures lags models alternative "
        "reading cautions"
    )
    return {key: plain(getattr(found, key)) for key in keys.split()}


def check_text(found: "Check") -> str:
    opening = f"{size(found)}: {listing(found.labels)}."
    sections = [
        "\n".join([paragraph(opening), paragraph(verdict(found)), *_bullets(found.departures)]),
        "\n".join(paragraph(f"Caution: {caution}") for caution in found.cautions),
        _lag_table(found),
        _worst_pairs(found),
        _efficiency(found),
        paragraph(offer(found)),
        "\n".join(["How it was read:", *_bullets(found.reading)]),
    ]
    return "\n\n".join(section for section in sections if section)


def size(found: "Check") -> str:
    return (
        f"{count(found.subjects, 'subject')}, {count(found.periods, 'period')}, "
        f"{count(found.treatments, 'treatment')}"
    )


def verdict(found: "Check") -> str:
    """What holds, in a sentence or two."""
    t, k = found.treatments, found.roman_k
    ell = found.subjects // t
    if k is None:
        if found.periods < t and Balance(found.rows, t).equal_lags:
            return f"{Balance(found.rows, t).summary} It is not uniform, so Roman-k does not apply."
        return "Not uniform, so not Roman."
    if k == 0:
        lag = found.lags[0]
        return (
            "Uniform, but not Roman: each subject gets each treatment once and the periods are "
            f"balanced, but one treatment directly follows another {span(lag.min, lag.max)} times, "
            f"where balance needs {ell:,} for every pair."
        )
    beyond = "" if k == t - 1 else f" It is not Vatican: balance ends at lag {k + 1}."
    return roman_summary(k, t, ell) + beyond


def shortfall(found: "Check", k: int) -> str:
    """Why a design fails the gate `-k`."""
    wanted = grade(min(k, found.treatments - 1), found.treatments)
    if found.roman_k is None:
        return f"The design is not {wanted}, because it is not uniform. {found.departures[0]}"
    return (
        f"The design is not {wanted}: at lag {found.roman_k + 1} an ordered pair occurs more than "
        f"{_times(found.subjects // found.treatments)}."
    )


def offer(found: "Check") -> str:
    """What vatican would give for the same subjects."""
    n, p, t = found.subjects, found.periods, found.treatments
    if p > t:
        return "vatican builds no design with more periods than treatments, so none is compared."
    if n < t:
        return f"Balanced periods need at least {t:,} subjects. `vatican plan {t}` lists the sizes."
    flags = f"--subjects {n}" + (f" --periods {p}" if p < t else "")
    other = found.alternative
    if other is None:
        return f"`vatican plan {t} {flags}` says what vatican would give for the same subjects."
    gains = [
        (theirs or 0) - (model.efficiency or 0)
        for model, theirs in zip(found.models, other.efficiencies, strict=False)
    ]
    if max(gains, default=0) < 5e-4 and (other.roman_k or 0) <= (found.roman_k or 0):
        return "For the same subjects, vatican has no more efficient design to offer."
    return (
        f"For the same subjects, `vatican schedule --treatments {t} {flags}` gives this. "
        f"{other.summary}"
    )


def _bullets(sentences: tuple[str, ...]) -> list[str]:
    return ["  - " + paragraph(sentence, "    ").lstrip() for sentence in sentences]


def _times(number: int) -> str:
    return {0: "never", 1: "once", 2: "twice"}.get(number, f"{number:,} times")


def _lag_table(found: "Check") -> str:
    ell = found.subjects // found.treatments
    rows = [["Lag", "Each ordered pair", ""]]
    runs = [list(run) for _, run in groupby(found.lags, key=lambda lag: (lag.min, lag.max))]
    rest = [lag for run in runs[_LAG_LINES:] for lag in run]
    for run in [*runs[:_LAG_LINES], rest] if rest else runs:
        low, high = min(lag.min for lag in run), max(lag.max for lag in run)
        remark = ("too often" if high > ell else "within the limit") if found.uniform else ""
        counts = _times(low) if low == high else f"{span(low, high)} times"
        rows.append([span(run[0].lag, run[-1].lag), counts, remark])
    limit = f" (the limit: {_times(ell)})" if found.uniform else ""
    lines = [f"How often one treatment comes 1, 2, ... periods after another{limit}:", table(rows)]
    if len(found.lags) < found.periods - 1:
        lines.append("  Later lags are left out at this size.")
    return "\n".join(lines)


def _worst_pairs(found: "Check") -> str:
    lines = tuple(f"Lag {lag.lag}: {extremes(lag)}" for lag in found.lags if lag.most)
    return "\n".join(["The worst pairs:", *_bullets(lines)]) if lines else ""


def extremes(lag: LagCounts) -> str:
    """The most and the least frequent pairs at a lag, and where the worst stands."""

    def named(pairs: tuple[Pair, ...]) -> str:
        return "; ".join(f"{pair.first} then {pair.second}" for pair in pairs)

    def some(pairs: tuple[Pair, ...]) -> str:
        return ", for example" if len(pairs) == PAIRS_SHOWN else ""

    worst, *tied = lag.most
    places = [f"{subject} (periods {a} and {b})" for subject, a, b in worst.places[:4]]
    places += [f"{worst.count - len(places):,} more"] * (worst.count > len(places))
    where = f"subject{'s' * (worst.count > 1)} {listing(places)}"
    also = f" As often{some(lag.most)}: {named(tuple(tied))}." if tied else ""
    rarest = "Never" if lag.min == 0 else f"Only {_times(lag.min)}"
    return (
        f"{named((worst,))} {_times(worst.count)}, in {where}.{also} "
        f"{rarest}{some(lag.least)}: {named(lag.least)}."
    )


def _efficiency(found: "Check") -> str:
    models = [model for model in found.models if model.depth < found.periods]
    left_out = len(found.models) < min(len(DEPTHS), found.periods - 1)
    if not models:
        return "Efficiency is left out at this size."
    other, bounded = found.alternative, found.periods <= found.treatments
    rows = [
        ["Carry-over lasts", "This design", "vatican", "Ceiling", "Mean variance", "Worst pair"]
    ]
    for model in models:
        worst = " and ".join(model.worst_pair)
        rows.append(
            [
                count(model.depth, "period"),
                figure(model.efficiency),
                figure(other.efficiencies[model.depth - 1]) if other else "",
                figure(model.ceiling),
                "" if model.mean_variance is None else f"{model.mean_variance:.6f}",
                worst if model.worst_variance is None else f"{model.worst_variance:.6f} ({worst})",
            ]
        )
    shown = [True, True, other is not None, bounded, True, True]
    lines = [
        "Efficiency of treatment comparisons (1 = nothing lost to carry-over):",
        table([[cell for cell, keep in zip(row, shown, strict=True) if keep] for row in rows]),
    ]
    if blind := next((model for model in models if model.efficiency is None), None):
        text = (
            f"If carry-over lasts {count(blind.depth, 'period')}, the difference between "
            f"{' and '.join(blind.worst_pair)} cannot be estimated within subjects."
        )
        if blind.depth == 1:
            plain = efficiency(found.rows, 0, found.treatments).efficiency
            text += f" With no carry-over at all, the efficiency is {figure(plain)}."
        lines.append(paragraph(text, "  "))
    if left_out:
        lines.append("  Longer carry-over is left out at this size.")
    return "\n".join(lines)
