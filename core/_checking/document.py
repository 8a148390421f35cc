"""A check as a document, which any exporter can write."""

from vatican._checking import report
from vatican._checking.check import Check
from vatican._checking.offers import lasting
from vatican._documents.document import Document
from vatican._documents.origin import Origin
from vatican._models.model import Model
from vatican._words import figure, listing


def check_document(found: Check) -> Document:
    models = report.shown_models(found)
    variances = [
        f"{lasting([own.depth], found.model).capitalize()}: "
        + (
            f"{' and '.join(own.worst_pair)} cannot be compared."
            if own.mean_variance is None
            else f"{own.mean_variance:.6f} on average, and at worst {own.worst_variance:.6f} "
            f"({' and '.join(own.worst_pair)})."
        )
        for own, _ in models
    ]
    offered = found.offer.replace("`", "")
    if found.alternative and models:
        depths = listing(own.depth for own, _ in models)
        figures = listing(figure(theirs) for _, theirs in models)
        offered += f" vatican's efficiency at depth {depths}: {figures}."
    notes = {
        "Balance": " ".join([report.verdict(found), *report.faults(found)]),
        "Caution": " ".join(found.cautions),
        **{f"Worst pairs at lag {lag.lag}": report.extremes(lag) for lag in found.lags if lag.most},
        "Model": report.assumed(found),
        "Variance of a difference": " ".join(
            [*variances, report.without_carry_over(found)]
        ).strip(),
        "Carry-over that is ignored": report.leakage(found),
        "Alternative": offered,
        "How it was read": " ".join(found.reading),
    }
    return Document(
        kind="check",
        title=f"Design check: {report.size(found)}",
        rows=found.rows,
        labels=found.labels,
        subjects=found.ids,
        notes=[(heading, text) for heading, text in notes.items() if text],
        sessions=found.sessions,
        model=None if found.model == Model(sessions=found.sessions) else found.model,
        origin=Origin(files=(found.source,)) if found.source else None,
        confidential=found.confidential,
    )
