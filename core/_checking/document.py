"""A check as a document, which any exporter can write."""

from vatican._checking.check import Check
from vatican._checking.report import extremes, offer, size, verdict
from vatican._documents.document import Document
from vatican._words import count, figure, listing


def check_document(found: Check) -> Document:
    variances = [
        f"If carry-over lasts {count(model.depth, 'period')}: "
        + (
            f"{' and '.join(model.worst_pair)} cannot be compared."
            if model.mean_variance is None
            else f"{model.mean_variance:.6f} on average, and at worst {model.worst_variance:.6f} "
            f"({' and '.join(model.worst_pair)})."
        )
        for model in found.models
        if model.depth < found.periods
    ]
    offered = offer(found).replace("`", "")
    if found.alternative:
        figures = [figure(e) for e in found.alternative.efficiencies[: found.periods - 1]]
        depths = listing(range(1, len(figures) + 1))
        offered += f" vatican's efficiency at depth {depths}: {listing(figures)}."
    notes = {
        "Balance": " ".join([verdict(found), *found.departures]),
        "Caution": " ".join(found.cautions),
        **{f"Worst pairs at lag {lag.lag}": extremes(lag) for lag in found.lags if lag.most},
        "Variance of a difference": " ".join(variances),
        "Alternative": offered,
        "How it was read": " ".join(found.reading),
    }
    return Document(
        kind="check",
        title=f"Design check: {size(found)}",
        rows=found.rows,
        labels=found.labels,
        subjects=found.ids,
        notes=[(heading, text) for heading, text in notes.items() if text],
    )
