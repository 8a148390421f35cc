"""Many sizes at once: the menu for one t, and the grid. Both rest on claims, and build nothing."""

from collections.abc import Iterable, Sequence

import attrs

from vatican._designs.balance import grade
from vatican._layout import paragraph, table
from vatican._limits import treatment_count, whole
from vatican._planning import knowledge
from vatican._planning.knowledge import Status
from vatican._planning.request import request
from vatican._planning.sizes import exact_sizes
from vatican._planning.supply import Supply, select
from vatican._words import count

MENU_ELL = 12


@attrs.frozen
class Cell:
    """The status of one size.

    Attributes:
        best_k: The highest k on offer, or 0.
        in_paper: Whether Ollis's paper has the size, at the k asked for.
    """

    t: int
    ell: int
    status: Status
    best_k: int
    in_paper: bool


def coverage(max_t: int = 32, max_ell: int = 12, *, k: int | None = None) -> list[Cell]:
    """The status of each size from t = 2 and ℓ = 1, as Vatican unless `k` asks for less."""
    max_t, max_ell = treatment_count(max_t), whole(max_ell, "The largest ℓ", 1, 1_000)
    whole(max_t * max_ell, "The grid's size (largest t × largest ℓ)", 1, 200_000)
    k = max_t if k is None else whole(k, "k", 1)
    return [
        cell
        for t in range(2, max_t + 1)
        for cell in _cells(Supply(t, t, max_ell), range(1, max_ell + 1), min(k, t - 1))
    ]


def menu(
    t: int, k: int | None, periods: int | None, using: Iterable[str], without: Iterable[str]
) -> list[Cell]:
    """ℓ from 1 to 12, and the smallest buildable sizes if those lie beyond."""
    asked = request(t, ell=1, k=k, periods=periods)
    t, k = asked.t, asked.k or (t - 1 if asked.complete else 1)
    supply = Supply(t, asked.periods, max(t * asked.periods, MENU_ELL), select(using, without))
    smallest = sorted({item.offer.ell for item in supply.usable(k)})[:2]
    return _cells(supply, sorted({*range(1, MENU_ELL + 1), *smallest}), k)


def _cells(supply: Supply, sizes: Sequence[int], k: int) -> list[Cell]:
    t, periods = supply.t, supply.periods
    paper = knowledge.in_paper(t, sizes[-1], k) if periods == t else set()
    cells = []
    for ell in sizes:
        best = supply.best_k(ell)
        status = "buildable" if best >= k else knowledge.verdict(t, periods, ell * t, k)[0]
        cells.append(Cell(t, ell, status, best if periods == t else 0, ell in paper))
    return cells


def menu_text(cells: Sequence[Cell], k: int | None, periods: int | None) -> str:
    t = cells[0].t
    complete = periods in (None, t)
    rows = [["Subjects", "ℓ", grade(k or t - 1, t) if complete else "Exact balance"]]
    rows[0].append("`vatican schedule` gives")
    for cell in cells:
        if cell.best_k:
            lags = "at every lag" if cell.best_k == t - 1 else f"up to lag {cell.best_k}"
            gives = f"{grade(cell.best_k, t)}: balanced {lags}"
        else:
            gives = "exact balance" if cell.status == "buildable" else "near balance"
        rows.append([f"{cell.ell * t:,}", f"{cell.ell:,}", cell.status, gives])
    title = f"Sizes for {t:,} treatments" + ("" if complete else f" in {periods} periods")
    ending = f"For one size in full: vatican plan {t} --subjects N. Any other N gets near balance."
    if periods and not complete and all(cell.status != "buildable" for cell in cells):
        ending = f"{exact_sizes(t, periods, t)} {ending}"
    return "\n\n".join([f"{title}:", table(rows), paragraph(ending)])


def coverage_text(cells: Sequence[Cell], k: int | None) -> str:
    def mark(cell: Cell) -> str:
        if cell.status == "buildable":
            return "P" if cell.in_paper else "+"
        return {"impossible": "x", "known": "?"}.get(cell.status, str(cell.best_k or "."))

    width = max(cell.ell for cell in cells)
    rows = [["t \\ ℓ", *map(str, range(1, width + 1))]]
    for start in range(0, len(cells), width):
        rows.append([str(cells[start].t), *map(mark, cells[start : start + width])])
    stacked = [cell for cell in cells if cell.ell > 1]
    built = [cell for cell in stacked if cell.status == "buildable"]
    paper = sum(cell.in_paper for cell in built)
    legend = [
        ["P", "buildable, and in Ollis's paper"],
        ["+", "buildable from the catalogue or another plugin, and not in Ollis's paper"],
        ["?", "known: published, but not built here"],
        ["x", "impossible"],
        ["1, 2, ...", "open; the number is the highest k that is buildable"],
        [".", "open, with no exactly balanced design on offer"],
    ]
    kind = "Vatican" if k is None else grade(k, 0)
    return "\n\n".join(
        [
            f"{kind} designs for t treatments and ℓ × t subjects:",
            table(rows),
            table(legend),
            f"Of {count(len(stacked), 'size')} with ℓ ≥ 2, {len(built):,} can be built: "
            f"{paper:,} from the paper and {len(built) - paper:,} more.",
        ]
    )
