"""A plugin written for 0.1.0, which uses each hook and all that they hand over. Never edit it."""

import json

import vatican


def zigzag(t):
    return [(t - (j + 1) // 2) % t if j % 2 else j // 2 for j in range(t)]


def offers(t, max_ell):
    if t % 2 == 0:
        rows = [[(x + shift) % t for x in zigzag(t)] for shift in range(t)]
        yield vatican.Offer(ell=1, k=1, label="the old square", build=lambda: rows)


def incomplete_offers(t, p, max_ell):
    if p == 2:
        rows = [[x, (x + step) % t] for step in range(1, t) for x in range(t)]
        yield vatican.Offer(ell=t - 1, k=1, label="the old pairs", build=lambda: rows)


def sums(sizes, ell):
    return ({size: ell // size} for size in sizes if ell % size == 0)


def write(document, target):
    table, key = document.table(), document.key_table()
    rows = target.progress(table.rows(lambda text, role: text), len(table), 1, "Rows")
    content = {
        "about": [document.kind, document.title, dict(document.notes), dict(target.options)],
        "labels": list(document.labels),
        "subjects": [str(subject) for subject in document.subjects],
        "rows": document.rows.tolist(),
        "strata": {field: list(levels) for field, levels in document.strata.items()},
        "sequences": [int(number) for number in document.sequences],
        "status": list(document.status),
        "dates": [[date.isoformat() for date in dates] for dates in document.dates],
        "codes": None if document.codes is None else document.codes.tolist(),
        "lags": [[lag.lag, lag.min, lag.max] for lag in document.lags],
        "models": [[m.depth, m.efficiency, m.williams, m.ceiling] for m in document.models],
        "pairs": document.pair_counts(1).tolist(),
        "efficiency": document.efficiency_rows(),
        "tuples": len(document.tuples),
        "table": [table.header, *rows],
        "columns": [table.roles, table.widths, table.words()],
        "long": document.long_table().header,
        "key": key and list(key.rows()),
    }
    with target.open() as stream:
        stream.write(json.dumps(content).encode())
    target.open(f"{target.path.stem}-more/record.txt").write(json.dumps(document.record).encode())
    target.notice("written the old way")


@vatican.hookimpl
def vatican_constructions():
    yield vatican.Construction(
        name="old",
        source="Williams 1949",
        covers="an even number of treatments",
        offers=offers,
        incomplete_offers=incomplete_offers,
    )
    yield vatican.Construction(name="old-copies", source="copying", covers="a divisor", sums=sums)


@vatican.hookimpl
def vatican_exporters():
    yield vatican.Exporter(
        name="old", suffixes=(".old",), write=write, options={"tone": "any"}, keeps_record=False
    )
