"""`check`: the balance and efficiency of anyone's design."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs

from vatican._checking import findings, offers
from vatican._checking.findings import LagCounts, Leak, ModelFigures
from vatican._checking.offers import Alternative
from vatican._fronts import about
from vatican._limits import whole
from vatican._models.model import Model, chosen
from vatican._models.terms import sitting_length
from vatican._notices import gathered
from vatican._readers import ours
from vatican._readers.designs import read_design, read_rows
from vatican._readers.files import File, is_file
from vatican._readers.labels import Reading
from vatican._readers.options import Options, Where, reading_options
from vatican._types import Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from vatican._documents.document import Documents, Source


@attrs.frozen(eq=False)
class Check:
    """What was counted in a design. `str()` gives the report, and `to_json()` the same as data.

    With sessions, `roman_k`, `departures` and `lags` count each sitting as a row of its own.

    Attributes:
        rows: A read-only array with a row for each subject, whose sittings lie side by side. A
            cell is an index into `labels`, or −1 for a missing visit.
        labels: The treatments, as the source spells them.
        ids: The subjects, in the order of `rows`.
        roman_k: The highest k for which the design is Roman-k (0 if none); None if not uniform.
        departures: Each way in which it is not uniform, in words.
        lags: For each lag, the `min` and `max` count over ordered pairs of distinct treatments,
            and as `self_pairs` the same for a treatment after itself.
        models: `mean_variance` and `efficiency` at each `depth` from 1 to 3; None if not estimable.
            A model that is not additive has one entry.
        alternative: What `best_design` gives for the same shape, if it gives one quickly.
        reading: How the source was read.
        cautions: What was read one way although it might be meant in another.
        name: What the field calls the design, if it has a name: "Williams design".
        balance: What balance holds, in a design with repeats, sessions or one period.
        leak: The share of lag-2 carry-over that biases an analysis at depth 1, in this `design`
            and in that of `williams`.
        offer: `alternative` in words.
        model: The model that `models` follow.
        notes: Any other notices, such as a plugin that was passed over.
        source: The file that was read, which `export` will not replace.
        confidential: Whether it is of a blinded `Schedule`, so that its files are private.
    """

    rows: Ints = attrs.field(repr=False)
    labels: tuple[str, ...]
    ids: tuple[str, ...] = attrs.field(repr=False)
    roman_k: int | None
    departures: tuple[str, ...] = attrs.field(repr=False)
    lags: tuple[LagCounts, ...] = attrs.field(repr=False)
    models: tuple[ModelFigures, ...] = attrs.field(repr=False)
    alternative: Alternative | None = attrs.field(repr=False)
    reading: tuple[str, ...] = attrs.field(repr=False)
    cautions: tuple[str, ...]
    name: str | None = attrs.field(default=None, repr=False)
    balance: str | None = attrs.field(default=None, repr=False)
    leak: Leak | None = attrs.field(default=None, repr=False)
    offer: str = attrs.field(default="", repr=False)
    model: Model = attrs.field(factory=Model, repr=False)
    notes: tuple[str, ...] = attrs.field(default=(), repr=False)
    source: Path | None = attrs.field(default=None, repr=False)
    confidential: bool = attrs.field(default=False, repr=False)

    @property
    def subjects(self) -> int:
        return len(self.rows)

    @property
    def sessions(self) -> int:
        return self.model.sessions

    @property
    def sittings(self) -> int:
        """How many sittings took place. Without sessions each subject has one."""
        return int((self.rows.reshape(-1, self.periods) >= 0).any(axis=1).sum())

    @property
    def periods(self) -> int:
        """The periods of one sitting."""
        return int(self.rows.shape[1]) // self.sessions

    @property
    def treatments(self) -> int:
        return len(self.labels)

    @property
    def uniform(self) -> bool:
        """Each subject gets each treatment once, and each period has them all equally often."""
        return self.roman_k is not None

    def reaches(self, k: int) -> bool:
        """Whether the design is Roman-k. A Vatican design reaches every k."""
        return (self.roman_k or 0) >= min(whole(k, "k", 1), self.treatments - 1)

    def to_json(self) -> dict[str, Any]:
        from vatican._checking.report import check_json

        return check_json(self)

    def documents(self, *, unblinded: bool = False) -> "Documents":
        """What `export` writes."""
        from vatican._checking.document import check_document

        return check_document(self), None

    def __str__(self) -> str:
        from vatican._checking.report import check_text

        return check_text(self)


def check(
    source: "File | Source | ArrayLike | Iterable[Iterable[object]]",
    *,
    model: str | Model | None = None,
    depth: int | None = None,
    where: Where = (),
    layout: Literal["wide", "long", "transposed", "positions"] | None = None,
    columns: Iterable[str | int] | None = None,
    row_order: bool = False,
    session_column: str | int | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    ignore_case: bool | None = None,
    conflict: Literal["first", "last", "missing"] | None = None,
    missing: Iterable[str] | None = None,
    keep_dropped: bool = False,
) -> Check:
    """Judge a file, a `Design`, a `Schedule`, a data frame, or rows of labels.

    A file is a path or is open. `where` picks rows: `{"status": "completed"}` or `"site!=York"`.
    The options after it are needed only when an `InputError` asks for one, and docs/files.md
    describes them. Rows and columns are counted from 1, as in a spreadsheet.

    >>> result = check(["ABDC", "BCAD", "CDBA", "DACB"])
    >>> result.uniform, result.roman_k, round(result.models[0].mean_variance, 2)
    (True, 3, 0.55)
    """
    options, asked = reading_options(locals()), chosen(model, depth)
    with gathered() as notes:
        reading, confidential = _read(source, options)
        found = _judge(reading, asked)
    return attrs.evolve(found, notes=tuple(notes), source=_path(source), confidential=confidential)


def _read(source: Any, options: Options) -> tuple[Reading, bool]:
    if is_file(source):
        return read_design(source, options), False
    if not callable(getattr(source, "documents", None)):
        return read_rows(source, options), False
    document, _ = source.documents(unblinded=True)
    allocation = ours.from_document(document)
    reading = ours.read_allocation(allocation, "The design", options, "A row for each subject.")
    return reading, document.confidential or document.codes is not None


def _path(source: Any) -> Path | None:
    name = getattr(source, "name", None) if is_file(source) else None
    name = source if isinstance(source, str | os.PathLike) else name
    on_disk = isinstance(name, str | os.PathLike) and Path(name).is_file()
    return Path(name).absolute() if name and on_disk else None


def _judge(reading: Reading, asked: Model | None) -> Check:
    rows, labels = reading.rows, reading.treatments
    rows.flags.writeable = False
    with about("model"):
        model = (asked or Model()).labelled(labels)
    if model.sessions > 1 and reading.sessions == 1:
        sitting_length(model, rows.shape[1])
        reading = attrs.evolve(reading, sessions=model.sessions)
    model = attrs.evolve(model, sessions=reading.sessions)
    asked = asked and model
    sittings = findings.Sittings(reading)
    family, roman_k = findings.family_of(sittings), sittings.counted.roman_k
    counted = family.own_balance(rows) if family else None
    figures = tuple(findings.model_figures(reading, model))
    design = findings.alternative(family, len(rows), asked) if family else None
    other = offers.compared(design, rows, roman_k, figures, model) if design else None
    name = findings.name_of(reading)
    return Check(
        rows=rows,
        labels=labels,
        ids=reading.subjects,
        roman_k=roman_k,
        departures=tuple(findings.departures(sittings)),
        lags=findings.lag_counts(sittings, detailed=not (counted and counted.exact)),
        models=figures,
        alternative=other,
        reading=reading.notes,
        cautions=reading.cautions,
        name=name,
        balance=findings.balance(counted, named=bool(name)) if counted else None,
        leak=findings.leak_of(reading, model),
        offer=offers.offer(other, family, len(rows), labels, asked),
        model=model,
    )
