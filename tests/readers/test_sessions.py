"""Sittings in other people's files, and every kind of file that vatican writes."""

import io

import pytest

import vatican

SITTINGS = {"a": ["ABC", "CBA"], "b": ["BCA", "ACB"], "c": ["CAB", "BAC"]}
ROWS = ["".join(sittings) for sittings in SITTINGS.values()]


def by_sitting(template):
    return "".join(
        template.format(who=who, s=s, order=order, cells=",".join(order)) + "\n"
        for who, sittings in SITTINGS.items()
        for s, order in enumerate(sittings, 1)
    )


def by_serving(template):
    return "".join(
        template.format(who=who, s=k // 3 + 1, j=k % 3 + 1, k=k + 1, x=x) + "\n"
        for who, row in zip(SITTINGS, ROWS, strict=True)
        for k, x in enumerate(row)
    )


def orders(found):
    return ["".join(found.labels[x] if x >= 0 else "." for x in row) for row in found.rows]


LONG = "judge,session,position,product\n" + by_serving("{who},{s},{j},{x}")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LONG, {}),
        (LONG, {"columns": "judge,position,product"}),
        ("judge,order,day,product\n" + by_serving("{who},{j},Day {s},{x}"), {}),
        ("id,session,period,drug\n" + by_serving("{who},{s},{k},{x}"), {"session_column": 2}),
        ("id,session,drug\n" + by_serving("{who},{s},{x}"), {"row_order": True}),
        ("id,session,period,drug\n" + by_serving("{who},{who}{s},{j},{x}"), {}),
        ("id,session,P1,P2,P3\n" + by_sitting("{who},{s},{cells}"), {}),
        ("id,session,order\n" + by_sitting("{who},{s},{order}"), {}),
        ("id,rep,order\n" + by_sitting("{who},{s},{order}"), {"session_column": "rep"}),
        ("S1P1,S1P2,S1P3,S2P1,S2P2,S2P3\n" + "".join(",".join(row) + "\n" for row in ROWS), {}),
    ],
)
def test_no_pair_is_counted_across_sessions(quick, text, options):
    found = quick(text, **options)
    assert (orders(found), found.sessions, found.periods, found.roman_k) == (ROWS, 2, 3, 2)
    assert [(lag.min, lag.max) for lag in found.lags] == [(2, 2), (1, 1)]


def test_periods_that_run_on_are_one_session_with_a_caution(quick):
    found = quick("id,session,period,drug\n" + by_serving("{who},{s},{k},{x}"))
    assert (found.sessions, found.periods) == (1, 6)
    assert "--session-column session. That reads 3 subjects, 2 sessions of 3" in found.cautions[0]


def test_a_missed_session_leaves_a_gap(quick):
    text = "".join(line for line in LONG.splitlines(True) if not line.startswith("b,1"))
    found = quick(text)
    assert (orders(found)[1], found.sittings) == ("...ACB", 5)


def after_drop_outs():
    made = vatican.schedule("A,B,C", strata="site=X:6,Y:6", seed=3, spare=6)
    return vatican.extend(made, dropped={made.subjects[0]: 2, made.subjects[1]: 0}, reason="moved")


KINDS = {
    "sessions": lambda: vatican.schedule(4, 4, seed=1, sessions=2, periods=2),
    "parallel": lambda: vatican.schedule("Drug,Placebo", 7, seed=1, periods=1),
    "sequences": lambda: vatican.schedule(subjects=4, sequences="TRTR,RTRT", seed=1),
    "factors": lambda: vatican.schedule(subjects=4, seed=1, factors=["task=a,b", "device=M,P"]),
    "drop-outs": after_drop_outs,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("large", [False, True])
def test_our_own_files_read_as_their_schedule(quick, tmp_path, monkeypatch, kind, large):
    made = KINDS[kind]()
    own = quick(made)
    if large:
        monkeypatch.setattr("vatican._readers.designs._LARGE_BYTES", 0)
        monkeypatch.setattr("vatican._readers.designs._reader", None)
    for name in ("t.json", "t.csv", "t.xlsx", "l.long.csv"):
        vatican.export(made, tmp_path / name)
        found = quick(
            io.BytesIO((tmp_path / name).read_bytes()) if "x" in name else tmp_path / name
        )
        assert (orders(found), found.ids, found.sessions) == (orders(own), own.ids, own.sessions)
        assert found.cautions == ()


def test_a_drop_outs_visits_count_and_spare_rows_do_not(quick):
    made = after_drop_outs()
    found, planned = quick(made), ["".join("ABC"[x] for x in row) for row in made.rows]
    rows = dict(zip(found.ids, orders(found), strict=True))
    assert rows[made.subjects[0]] == planned[0][:2] + "."
    assert set(made.subjects) - set(rows) == {made.subjects[1], *made.spare}
    assert orders(quick(made, keep_dropped=True))[:2] == planned[:2]
    assert quick(made, where="site=Y").subjects == 6


@pytest.mark.parametrize(
    "text",
    [
        "Subject,Period 1,Period 2\n1,A,B\n2,B,A\n1,A,B\n",
        "Subject,Period 1,Period 2\n1,5 mg,B\n2,B,5mg\n3,5 mg,B\n",
        "Pilot\nSubject,Period 1,Period 2\n1,A,B\n2,B,A\n",
        "subject,period,treatment\n1,2,B\n1,1,A\n2,2,A\n2,1,B\n",
        "subject,period,treatment\n1,1,A\n2,1,B\n1,2,B\n2,2,A\n",
        "Subject,Period 1,Period 2\n1,A,NA\n2,B,A\n3,A,B\n",
    ],
)
def test_a_large_file_that_only_looks_like_ours_reads_as_a_small_one(quick, monkeypatch, text):
    small = quick(text)
    monkeypatch.setattr("vatican._readers.designs._LARGE_BYTES", 0)
    large = quick(io.BytesIO(text.encode()))
    assert (orders(large), large.ids) == (orders(small), small.ids)


@pytest.mark.parametrize(("old", "new"), [("a,1,1,A", "a,1,1,A."), ("a,2,1", "ａ,2,1E+00")])
def test_a_slip_in_one_session_makes_no_treatment_or_subject(quick, old, new):
    assert orders(quick(LONG.replace(old, new))) == ROWS


@pytest.mark.parametrize(
    ("new", "cause"), [("b,1,#DIV/0!", "not a number"), ("n/a,1,1", "no subject")]
)
def test_a_broken_cell_is_no_period_or_subject(quick, new, cause):
    with pytest.raises(vatican.InputError, match=cause):
        quick(LONG.replace("b,1,1", new))
