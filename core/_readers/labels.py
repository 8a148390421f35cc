"""From the labels that a file spells to a design over 0..t-1."""

import re
from collections import Counter
from collections.abc import Iterator, Set
from itertools import chain

import numpy as np
from attrs import evolve, frozen

from vatican._errors import InputError
from vatican._limits import MAX_TREATMENTS
from vatican._readers.options import AmbiguousError, Options
from vatican._readers.sheets import Visits, loose, plain
from vatican._types import Ints
from vatican._words import count, listing

UNCOMPUTED = "#FORMULA!"
_CELL_ERRORS = {"#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#ERROR!"}


@frozen(eq=False)
class Reading:
    """A design as it was read. In `rows`, -1 is a missing visit."""

    rows: Ints
    treatments: tuple[str, ...]
    subjects: tuple[str, ...]
    periods: tuple[str, ...]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    def has_design_of(self, other: object) -> bool:
        alike = isinstance(other, Reading) and self.treatments == other.treatments
        return alike and np.array_equal(self.rows, getattr(other, "rows", ()))


def case_error(name: str, what: str, first: str, second: str) -> AmbiguousError:
    return AmbiguousError(
        f'{name} has the {what} "{first}" and "{second}", which differ only by case. Give '
        "--ignore-case if they are the same, or --match-case if they are not."
    )


def no_repeats_error(name: str) -> InputError:
    return InputError(
        f"{name} cannot be judged: hardly any label occurs twice. If it is a blinded file with a "
        "fresh code for each serving, check its key instead. If the cells are measurements, name "
        "the columns that hold the treatments with --columns."
    )


def same_label(first: str, second: str, name: str, options: Options) -> bool:
    if first == second or loose(first) != loose(second):
        return first == second
    if plain(first) == plain(second):
        return True
    if options.ignore_case is None:
        raise case_error(name, "treatments", first, second)
    return options.ignore_case


def natural(label: str) -> list[tuple[int, str]]:
    """A sort key under which "5 mg" comes before "10 mg"."""
    parts = re.findall(r"\d+|\D+", label)
    return [(len(p.lstrip("0")), p.lstrip("0")) if p.isdigit() else (10**6, p) for p in parts]


def encode(visits: Visits, options: Options, *, exact: bool = False) -> Reading:
    """Number the treatments. With `exact`, every text but "" is a treatment as it stands."""
    totals = Counter(chain.from_iterable(visits.cells))
    name, notes = visits.name, list(visits.notes)
    absent = frozenset([""]) if exact else options.absent
    spelling = {label: label for label in totals if label not in absent}
    if not exact:
        _refuse_broken_cells(visits, set(spelling))
        notes += _missing_words(visits, totals, options)
        notes += _merge_spellings(visits, totals, spelling, options)
    treatments = sorted(set(spelling.values()), key=lambda label: (natural(label), label))
    _refuse_no_design(visits, treatments, sum(totals[label] for label in spelling), absent)
    index = {label: i for i, label in enumerate(treatments)}
    codes = {label: index[spelling[label]] if label in spelling else -1 for label in totals}
    n, p = len(visits.cells), len(visits.periods)
    flat = map(codes.__getitem__, chain.from_iterable(visits.cells))
    rows = np.fromiter(flat, np.int32, n * p).reshape(n, p)

    present = rows >= 0
    treated, held = present.any(axis=1), np.flatnonzero(present.any(axis=0))
    first, last = int(held[0]), int(held[-1]) + 1
    if last - first < 2:
        raise InputError(f"{name} has only one period. A crossover design needs two or more.")
    if idle := [visits.subjects[i] for i in np.flatnonzero(~treated)]:
        who = listing(idle, most=4)
        notes.append(f"Left out {count(len(idle), 'subject')} with no treatment: {who}.")
    if empty := visits.periods[:first] + visits.periods[last:]:
        notes.append(f"Left out period {listing(empty)}, in which nobody is treated.")
    rows = np.ascontiguousarray(rows[treated, first:last])
    subjects = tuple(visits.subjects[i] for i in np.flatnonzero(treated))
    periods = tuple(visits.periods[first:last])
    found = Reading(rows, tuple(treatments), subjects, periods, tuple(notes), visits.cautions)
    return evolve(found, cautions=(*found.cautions, *_rare_labels(found)))


def _refuse_no_design(visits: Visits, treatments: list[str], served: int, absent: Set[str]) -> None:
    if sum(not set(row) <= absent for row in visits.cells) == 1:
        raise InputError(
            f"{visits.name} has only one subject. Give each subject a row of its own, or say how "
            "the table is laid out with --layout and --columns."
        )
    if len(treatments) > max(len(visits.periods), 0.75 * served, 2):
        raise no_repeats_error(visits.name)
    if len(treatments) > MAX_TREATMENTS:
        raise InputError(
            f"{visits.name} has {len(treatments):,} different labels, past the limit of "
            f"{MAX_TREATMENTS:,} treatments. Name the right columns with --columns."
        )
    if len(treatments) < 2:
        found = f'only the treatment "{treatments[0]}"' if treatments else "no treatment"
        raise InputError(f"{visits.name} has {found}. A crossover design needs at least two.")


def _where(visits: Visits, label: str) -> str:
    i = next(i for i, row in enumerate(visits.cells) if label in row)
    return f"subject {visits.subjects[i]}, period {visits.periods[visits.cells[i].index(label)]}"


def _refuse_broken_cells(visits: Visits, labels: set[str]) -> None:
    if UNCOMPUTED in labels:
        raise InputError(
            f"{visits.name}, {_where(visits, UNCOMPUTED)}: the cell is a formula whose result was "
            "never stored. Open the workbook in a spreadsheet program and save it again."
        )
    for label in sorted(labels & _CELL_ERRORS):
        raise InputError(
            f"{visits.name}, {_where(visits, label)}: the cell holds the spreadsheet error "
            f'{label}. Mend it, or give --missing "{label}".'
        )


def _missing_words(visits: Visits, totals: Counter[str], options: Options) -> list[str]:
    words = sorted(word for word in options.absent if word and totals[word])
    for word in words if options.missing is None else ():
        once_each = all(row.count(word) == 1 for row in visits.cells)
        if once_each and len({row.index(word) for row in visits.cells}) > 1:
            raise AmbiguousError(
                f'{visits.name}: every subject has "{word}" once, so it may be a treatment and not '
                f'a missing visit. Give --missing "" if it is a treatment, or --missing="{word}".'
            )
    return [f'"{word}" is a missing visit ({count(totals[word], "cell")}).' for word in words]


def _merge_spellings(
    visits: Visits, totals: Counter[str], spelling: dict[str, str], options: Options
) -> list[str]:
    """Point each spelling at the most usual one: "5mg" at "5 mg", "2.0" at "2"."""
    kinds: dict[str, list[str]] = {}
    for label in sorted(spelling, key=lambda label: (-totals[label], len(label), label)):
        others = kinds.setdefault(loose(label), [])
        usual = next((o for o in others if same_label(o, label, visits.name, options)), None)
        by_case = usual is not None and plain(usual) != plain(label)
        # "1 2" and "12" are two treatments after all, if a subject has both.
        if usual and (by_case or not any(usual in row and label in row for row in visits.cells)):
            spelling[label] = usual
        else:
            others.append(label)
    merged = [f'"{label}" as "{usual}"' for label, usual in spelling.items() if label != usual]
    return [f"Read {listing(merged, most=6)}."] if merged else []


def _rare_labels(found: Reading) -> Iterator[str]:
    replication = np.bincount(found.rows[found.rows >= 0])
    for x in np.flatnonzero((replication <= 2) & (3 * replication <= replication.max()))[:3]:
        i, j = np.argwhere(found.rows == x)[0]
        yield (
            f'"{found.treatments[x]}" occurs only {"once" if replication[x] == 1 else "twice"} '
            f"(subject {found.subjects[i]}, period {found.periods[j]}) and was counted as a "
            "treatment. Correct it if it is a slip; if it marks a missed visit, give --missing."
        )
