"""A plugin written for 0.2.0, which uses all that this release added. Never edit it."""

import json

import vatican


def repeat_offers(t, p, max_ell):
    if p == 2:
        rows = [[x, (x + step) % t] for step in range(t) for x in range(t)]
        yield vatican.Offer(ell=t, k=1, label="the old pairs", build=lambda: rows)


def write(document, target):
    assert target.existing("nowhere") == []
    if document.kind == "report":
        content = [[s.heading, s.paragraphs, s.table, s.figures] for s in document.sections]
    else:
        about = document.kind, document.study, document.sessions, list(document.batches)
        content = {
            "about": [*about, len(document.checksums), document.model],
            "factors": {name: list(levels) for name, levels in document.factors.items()},
            "labels": list(document.sequence_labels),
            "dropouts": {who: [x.periods, x.reason] for who, x in document.dropouts.items()},
            "breaks": [[x.subject, x.period, x.reason, x.by] for x in document.code_breaks],
            "log": list(document.code_break_table().rows()),
            "disclosures": list(document.disclosures),
            "session": list(document.table(2).rows()),
            "json": document.to_json(rows=False),
        }
    target.open().write(json.dumps(content).encode())


@vatican.hookimpl
def vatican_constructions():
    yield vatican.Construction(
        name="old", source="Balaam 1968", covers="two periods", repeat_offers=repeat_offers
    )


@vatican.hookimpl
def vatican_exporters():
    yield vatican.Exporter(
        name="old", title="Old", suffixes=(".old",), write=write, kinds=("key", "report")
    )
