"""A design as a document, which any exporter can write."""

from collections.abc import Sequence

from vatican._algebra.tuples import GroupTuple
from vatican._designs.balance import grade
from vatican._documents.document import Document
from vatican._planning.building import exact_sizes
from vatican._planning.design import Design
from vatican._types import Ints
from vatican._version import __version__
from vatican._words import count


def design_document(design: Design, sources: Sequence[GroupTuple | Ints]) -> Document:
    kind = "Balanced" if design.exact else "Near-balanced"
    kind = grade(design.k, design.t) if design.k else kind
    notes = [("Balance", design.summary)]
    if not design.exact:
        notes.append(("Exact sizes", exact_sizes(design.t, design.periods, design.subjects)))
    notes += [
        ("Made of", "; ".join(design.origin) + "."),
        ("Randomisation", "None. For a study, use the command: vatican schedule"),
        ("Software", f"vatican {__version__}"),
    ]
    return Document(
        kind="design",
        title=f"{kind} design: {design.t:,} treatments, {count(design.subjects, 'subject')}",
        rows=design.rows,
        labels=[str(symbol) for symbol in range(design.t)],
        subjects=range(1, design.subjects + 1),
        notes=notes,
        sources=sources if design.k else (),
    )
