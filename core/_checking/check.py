"""`check`: the balance and efficiency of anyone's design."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import attrs

from vatican._checking import findings
from vatican._checking.findings import Alternative, LagCounts, ModelFigures
from vatican._designs.balance import Balance
from vatican._limits import whole
from vatican._planning.design import Design
from vatican._readers.designs import read_design, read_rows
from vatican._readers.files import File, is_file
from vatican._readers.options import Options, Where
from vatican._types import Ints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from vatican._documents.document import Documents


@attrs.frozen(eq=False)
class Check:
    """What was counted in a design. `str()` gives the report, and `to_json()` the same as data.

    Attributes:
        rows: A read-only array with a row for each subject. A cell is an index into `labels`,
            or −1 for a missing visit.
        labels: The treatments, as the source spells them.
        ids: The subjects, in the order of `rows`.
        roman_k: The highest k for which the design is Roman-k (0 if none); None if not uniform.
        departures: Each way in which it is not uniform, in words.
        lags: For each lag, the `min` and `max` count over ordered pairs of distinct treatments.
        models: `mean_variance` and `efficiency` at each `depth` from 1 to 3; None if not estimable.
        alternative: What `best_design` gives for the same numbers, if it gives one quickly.
        reading: How the source was read.
        cautions: What was read one way although it might be meant in another.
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

    @property
    def subjects(self) -> int:
        return len(self.rows)

    @property
    def periods(self) -> int:
        return int(self.rows.shape[1])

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
    source: "File | Design | ArrayLike | Iterable[Iterable[object]]",
    *,
    layout: Literal["wide", "long", "transposed"] | None = None,
    columns: Iterable[str | int] | None = None,
    header: int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    ignore_case: bool | None = None,
    conflict: Literal["first", "last", "missing"] | None = None,
    missing: Iterable[str] | None = None,
    keep_dropped: bool = False,
    where: Where = (),
    row_order: bool = False,
    session_column: str | None = None,
) -> Check:
    """Judge a design or a trial's data: a file, a `Design`, a data frame, or rows of labels.

    The options are needed only when an `InputError` asks for one, and docs/check.md describes
    them. Rows and columns are counted from 1, as in a spreadsheet.

    >>> result = check(["ABDC", "BCAD", "CDBA", "DACB"])
    >>> result.uniform, result.roman_k, round(result.models[0].mean_variance, 2)
    (True, 3, 0.55)
    """
    options = Options(
        layout=layout,
        columns=columns,
        header=header,
        sheet=sheet,
        encoding=encoding,
        ignore_case=ignore_case,
        conflict=conflict,
        missing=missing,
        keep_dropped=keep_dropped,
        where=where,
        row_order=row_order,
        session_column=session_column,
    )
    if is_file(source):
        reading = read_design(source, options)
    elif isinstance(source, Design):
        reading = read_rows(source.rows, attrs.evolve(options, layout="wide"))
    else:
        reading = read_rows(source, options)
    reading.rows.flags.writeable = False
    counted = Balance(reading.rows, len(reading.treatments))
    models = (findings.model(reading, depth) for depth in findings.DEPTHS)
    return Check(
        rows=reading.rows,
        labels=reading.treatments,
        ids=reading.subjects,
        roman_k=counted.roman_k,
        departures=findings.departures(reading, counted),
        lags=findings.lag_counts(reading, counted),
        models=tuple(model for model in models if model),
        alternative=findings.alternative(counted.t, *reading.rows.shape),
        reading=reading.notes,
        cautions=reading.cautions,
    )
