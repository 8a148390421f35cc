"""What the planner can do for one number of treatments, and whether a find would add to that."""

from collections.abc import Collection, Iterable
from pathlib import Path

from vatican._errors import VaticanError
from vatican._models.efficiency import efficiency
from vatican._notices import notice
from vatican._planning.compositions import most_efficient_stack
from vatican._planning.offers import OfferedBlock, Offers
from vatican._planning.planner import assemble
from vatican._plugins.hooks import Construction, Offer
from vatican._search.finds import Find, read_find

MARGIN = 0.002
"""How much more efficient at depth 2 a find must be, to be worth keeping for that alone."""

_FINDS = Construction(name="catalogue", source="computer search", covers="a find")


class BestKnown:
    """The installed constructions, less the designs in `without`, plus the finds that are added."""

    def __init__(self, t: int, max_ell: int, without: Collection[Find] = ()) -> None:
        self._supply = supply = Offers(t, t, max_ell)
        self._known: dict[tuple[int, int], float] = {}
        left_out = {repr(find.build().tolist()) for find in without}
        supply.items = [
            item
            for item in supply.items
            if item.construction.name != _FINDS.name
            or repr(item.built[0].rows.tolist()) not in left_out
        ]

    def add(self, find: Find) -> None:
        offer = Offer(ell=find.ell, k=find.k, label=find.group, build=find.build)
        self._supply.items.append(OfferedBlock(_FINDS, offer, find.t, find.t))
        self._known.clear()

    def best_k(self, ell: int) -> int:
        return self._supply.best_k(ell)

    def efficiency(self, ell: int, k: int) -> float:
        """Of the design that `build` would give, at depth 2; 0 if that is not estimable."""
        if (ell, k) not in self._known:
            design = assemble(most_efficient_stack(self._supply, ell, k))
            self._known[ell, k] = efficiency(design.rows, 2).efficiency or 0.0
        return self._known[ell, k]

    def gains_by(self, find: Find) -> bool:
        if find.k > self.best_k(find.ell):
            return True
        return efficiency_of(find) > self.efficiency(find.ell, find.k) + MARGIN


def efficiency_of(find: Find) -> float:
    return efficiency(find.build(), 2).efficiency or 0.0


def finds_in(folder: Path) -> dict[Path, Find]:
    """The sound finds in a folder. The others are named and left alone."""
    finds = {}
    for path in sorted(folder.glob("[!.]*.json")):
        try:
            find = read_find(path)
            find.build()
        except VaticanError as error:
            notice(f"{path.name} was skipped: {str(error).rstrip('.')}.")
        else:
            finds[path] = find
    return finds


def prune(finds: dict[Path, Find], deletable: Collection[Path]) -> list[Path]:
    """Delete each of `deletable` that adds nothing to the constructions and the other finds."""
    deleted = []
    for t in sorted({finds[path].t for path in deletable}):
        alike = {path: find for path, find in finds.items() if find.t == t}
        known = BestKnown(t, max(find.ell for find in alike.values()), alike.values())
        for path in alike.keys() - deletable:
            known.add(alike[path])
        for path in _in_order(alike, deletable):
            if known.gains_by(alike[path]):
                known.add(alike[path])
            else:
                path.unlink(missing_ok=True)
                deleted.append(path)
    return deleted


def _in_order(finds: dict[Path, Find], among: Collection[Path]) -> Iterable[Path]:
    """Small sizes first, since they stack; and within a size, the best first."""
    keys = {p: (f.ell, -f.k, -round(efficiency_of(f), 9)) for p, f in finds.items() if p in among}
    return sorted(keys, key=lambda path: (keys[path], path))
