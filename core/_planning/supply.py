"""What the constructions offer for one number of treatments. No plugin is trusted."""

import functools
import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence

import attrs

from vatican._algebra.tuples import GroupTuple
from vatican._designs.balance import Balance
from vatican._designs.verifier import verify_rows
from vatican._errors import InputError, PluginError, VerificationError
from vatican._fronts import about
from vatican._models.comparison import DEEPEST
from vatican._models.efficiency import contrast_information
from vatican._notices import notice
from vatican._planning.request import Request
from vatican._plugins import registry
from vatican._plugins.hooks import Construction, Offer
from vatican._plugins.registry import PLUGIN_FAULTS, describe
from vatican._types import Floats
from vatican._words import listing

_MOST_OFFERS = 10_000
_MOST_SUMS = 80


@attrs.frozen(eq=False)
class Item:
    """An offer with its maker. It is built and verified once, when first needed."""

    construction: Construction
    offer: Offer
    t: int
    periods: int

    @functools.cached_property
    def built(self) -> tuple[Balance, GroupTuple | None]:
        offer = self.offer
        what = f"{offer.label} (t = {self.t}, ℓ = {offer.ell}, k = {offer.k})"
        try:
            made = offer.build()
            rows = made.rows() if isinstance(made, GroupTuple) else made
            counted = verify_rows(rows, self.t, offer.ell, offer.k, self.periods)
        except VerificationError as fault:
            raise PluginError(f"offered {what}, but {fault}") from fault
        except PLUGIN_FAULTS as fault:
            raise PluginError(f"failed to build {what} ({describe(fault)})") from fault
        return counted, made if isinstance(made, GroupTuple) else None

    @functools.cached_property
    def information(self) -> Floats:
        return contrast_information(self.built[0].rows, self.t, DEEPEST)


def ask(construction: Construction, t: int, periods: int, max_ell: int) -> list[Item]:
    """A construction's offers, or a `PluginError` if it raises or they make no sense."""
    try:
        offers: Iterable[Offer] | None = None
        if periods == t and construction.offers:
            offers = construction.offers(t, max_ell)
        elif periods < t and construction.incomplete_offers:
            offers = construction.incomplete_offers(t, periods, max_ell)
        items = []
        for offer in itertools.islice(offers or (), _MOST_OFFERS):
            if not isinstance(offer, Offer):
                raise TypeError(f"it yielded {offer!r}, not a vatican.Offer")
            ell, k = operator.index(offer.ell), operator.index(offer.k)
            if ell < 1 or not 1 <= k < periods:
                raise ValueError(f"{offer!r} needs ell ≥ 1 and k from 1 to {periods - 1}")
            if ell <= max_ell:
                plain = attrs.evolve(offer, ell=ell, k=k, label=str(offer.label))
                items.append(Item(construction, plain, t, periods))
    except PLUGIN_FAULTS as fault:
        raise PluginError(f"failed when asked about t = {t} ({describe(fault)})") from fault
    return items


def ask_sums(construction: Construction, sizes: Sequence[int], ell: int) -> list[dict[int, int]]:
    """A construction's first ways to make up ℓ, or a `PluginError` if one does not add up."""
    try:
        ways = construction.sums(tuple(sizes), ell) if construction.sums else ()
        sums = [
            {operator.index(size): operator.index(copies) for size, copies in way.items() if copies}
            for way in itertools.islice(ways, _MOST_SUMS)
        ]
        for way in sums:
            total = sum(size * copies for size, copies in way.items())
            if total != ell or not set(way) <= set(sizes) or min(way.values()) < 0:
                raise ValueError(f"{way} is not a sum of the sizes on offer")
    except PLUGIN_FAULTS as fault:
        raise PluginError(f"failed to make up ℓ = {ell} ({describe(fault)})") from fault
    return sums


class Supply:
    """The offers for t treatments in p periods, up to `max_ell`. A faulty one is withdrawn."""

    def __init__(
        self, t: int, periods: int, max_ell: int, allowed: Sequence[Construction] | None = None
    ) -> None:
        self.t, self.periods = t, periods
        self.allowed = list(select() if allowed is None else allowed)
        self.faults: dict[str, str] = {}
        self.items: list[Item] = []
        for construction in self.allowed:
            try:
                self.items += ask(construction, t, periods, max_ell)
            except PluginError as fault:
                self._blame(construction, fault)

    @classmethod
    def of(cls, asked: Request, max_ell: int) -> "Supply":
        return cls(asked.t, asked.periods, max_ell, select(asked.using, asked.without))

    def usable(self, k: int) -> list[Item]:
        return [item for item in self.items if item.offer.k >= k]

    def sums(self, ell: int, k: int) -> Iterator[Mapping[int, int]]:
        """Ways to make up ℓ from offers that reach k: a single block, then what plugins stack."""
        sizes = sorted({item.offer.ell for item in self.usable(k) if item.offer.ell <= ell})
        if ell in sizes:
            yield {ell: 1}
        for construction in self.allowed:
            if sizes and construction.sums and construction.name not in self.faults:
                try:
                    yield from (
                        way for way in ask_sums(construction, sizes, ell) if way != {ell: 1}
                    )
                except PluginError as fault:
                    self._blame(construction, fault)

    def reaches(self, ell: int, k: int) -> bool:
        return any(self.sums(ell, k))

    def best_k(self, ell: int) -> int:
        """The highest k on offer for ℓt subjects, or 0."""
        levels = sorted({item.offer.k for item in self.items}, reverse=True)
        return next((k for k in levels if self.reaches(ell, k)), 0)

    def sound(self, items: Iterable[Item]) -> bool:
        """Build and verify these offers, and say whether none had to be withdrawn."""
        before = len(self.items)
        for item in list(items):
            try:
                _ = item.built
            except PluginError as fault:
                self.items.remove(item)
                self._blame(item.construction, fault)
        return len(self.items) == before

    def _blame(self, construction: Construction, fault: PluginError) -> None:
        self.faults[construction.name] = str(fault)
        notice(
            f"Construction {construction.name} of plugin "
            f"{registry.installed().owners[construction]} {fault}. It was not used. Mend or "
            "uninstall the plugin; the others still work."
        )


def select(using: Iterable[str] = (), without: Iterable[str] = ()) -> list[Construction]:
    """The constructions that may be used. `using` limits the blocks, not how they are stacked."""
    known = registry.installed().constructions
    chosen, barred = set(using), set(without)
    for argument, names in [("using", chosen), ("without", barred)]:
        with about(argument):
            if unknown := sorted(names - set(known)):
                raise InputError(
                    f"There is no construction called {listing(map(repr, unknown), 'or')}. "
                    f"The names are {listing(known, most=40)}."
                )
    makers = {n for n, c in known.items() if c.offers or c.incomplete_offers or c.repeat_offers}
    if chosen & makers:
        barred |= makers - chosen
    return [construction for name, construction in known.items() if name not in barred]
