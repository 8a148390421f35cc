"""The procedure of docs/records.md, written again from that page, and its known answers."""

import hashlib
import itertools
import json
import re

import pytest

import vatican
from vatican._random_stream import Stream


def words(seed, purpose):
    for i in itertools.count():
        digest = hashlib.sha256(f"vatican/{seed}/{purpose}/{i}".encode()).hexdigest()
        yield from (int(digest[at : at + 16], 16) for at in range(0, 64, 16))


def below(stream, m):
    return next(word for word in stream if word < 2**64 - 2**64 % m) % m


def shuffle(stream, items):
    items = list(items)
    for i in reversed(range(1, len(items))):
        j = below(stream, i + 1)
        items[i], items[j] = items[j], items[i]
    return items


def pieces(rows, sizes):
    rows = iter(rows)
    return [list(itertools.islice(rows, size)) for size in sizes]


def block_sizes(stream, n, run, allowed):
    sums = {0}
    for _ in range(n):
        sums |= {total + size for total in sums for size in allowed}
    left, sizes = max(total for total in sums if total < n + run), []
    while left:
        fitting = [size for size in allowed if left - size in sums]
        sizes.append(fitting[below(stream, len(fitting))])
        left -= sizes[-1]
    return [*sizes, n]


def derive(record):
    request, seed = record["request"], record["seed"]
    t, queues = len(request["treatments"]), []
    for s, stratum in enumerate(record["strata"]):
        treatment = stratum.get("symbols") or shuffle(words(seed, "treatments"), range(t))
        r = stratum.get("run", t)
        rows = [[int(x) for x in row.split(",")] for row in stratum["rows"]]
        stream, dealt = words(seed, f"subjects/{s}"), []
        if request["randomisation"] == "complete":
            dealt = shuffle(stream, rows)
        else:
            for part in shuffle(stream, pieces(rows, stratum["parts"])):
                runs = [part[at : at + r] for at in range(0, len(part), r)]
                for run in shuffle(stream, runs) if stratum["exact"] else runs:
                    dealt += shuffle(stream, run)
        if "block_sizes" in request:
            sizes = block_sizes(words(seed, f"blocks/{s}"), len(rows), r, request["block_sizes"])
            dealt = [row for block in pieces(dealt, sizes) for row in shuffle(stream, block)]
        queues.append(iter([[treatment[x] for x in row] for row in dealt]))
    rows = [next(queues[s]) for s in record["subject_strata"]]
    rows += [[int(x) for x in spare["row"].split(",")] for spare in record.get("spare", [])]
    return rows, codes_of(request, words(seed, "codes"), rows) if request["blind"] else None


def codes_of(request, stream, rows):
    t, codes = len(request["treatments"]), shuffle(stream, request.get("own_codes", []))
    taken = {int(x) for x in re.findall("[0-9]+", " ".join(request["treatments"]))}
    while len(codes) < (t if request["blind"] == "treatment" else len(rows) * len(rows[0])):
        code = 100 + below(stream, 900)
        codes += [code] * (code not in taken and code not in codes)
    if request["blind"] == "treatment":
        return [[codes[x] for x in row] for row in rows]
    return pieces(codes, map(len, rows))


def sha256(value):
    return hashlib.sha256(
        json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
    ).hexdigest()


@pytest.mark.parametrize(
    "options",
    [
        {"subjects": 35},
        {"subjects": 17, "blind": "serving"},
        {"subjects": 20, "periods": 3, "randomisation": "complete"},
        {"strata": {"site": ["A", "B", "A"] * 10}, "blind": "treatment"},
        {"strata": "site=A:30,B:23", "block_sizes": [5, 10], "spare": 4, "blind": "serving"},
        {"subjects": 27, "periods": 1, "block_sizes": [10, 20]},
        {"subjects": 6, "blind": "serving", "own_codes": range(300, 340)},
        {"subjects": 10, "blind": "treatment", "own_codes": range(300, 340)},
        {"subjects": 30, "times": {"E": 2}, "block_sizes": [6, 12]},
    ],
)
def test_the_documented_procedure_gives_the_schedule(options):
    made = vatican.schedule("100 mg,250 mg,Placebo,茶,E", seed=2**100 + 1, **options)
    record = made.record
    rows, codes = derive(record)
    assert made.rows.tolist() == rows
    assert (made.codes is None and codes is None) or made.codes.tolist() == codes
    assert record["schedule_sha256"] == sha256([made.treatments, made.subjects, rows, codes])
    del record["balance"]
    assert record.pop("checksum") == sha256(record)


def test_known_answers():
    assert Stream(7, "subjects/0").word() == 0x683CED97D63878E1  # by sha256sum
    assert Stream(7, "treatments").shuffled(range(5)) == [0, 1, 4, 2, 3]


def test_biased_words_are_skipped():
    bound, stream, expected = 2**63 + 1, Stream(1, "x"), words(1, "x")
    assert [stream.below(bound) for _ in range(50)] == [below(expected, bound) for _ in range(50)]
