"""Which symmetries to assume for a cell, the most promising first.

Here a symmetry is bytes: the images of the t elements, then of two marks that reversal swaps.
`bytes.translate` composes them many times faster than tuples would.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence

import attrs

from vatican._random_stream import Stream
from vatican._search.small_groups import CayleyTable, group_named, groups_of_order
from vatican._search.symmetry import Symmetry

_PAIRS = 300  # Pairs of automorphisms that are tried as generators, in each group
_RANKED = 12


@attrs.frozen
class Scope:
    """A caller's choice of the group, or of the order of the group of automorphisms."""

    group: str | None = None
    fold: int | None = None


ANY = Scope()


@functools.lru_cache(maxsize=1024)
def ranked_symmetries(t: int, ell: int, k: int, scope: Scope = ANY) -> tuple[Symmetry, ...]:
    """The best dozen symmetries; or, for a named group, every one that is known in it."""

    def difficulty(setting: Symmetry) -> float:
        return -setting.log_chance(ell, k) - 0.2 * setting.log_choices(ell)

    return tuple(
        sorted(_settings(t, ell, scope), key=difficulty)[: None if scope.group else _RANKED]
    )


@functools.cache
def _settings(t: int, ell: int, scope: Scope) -> list[Symmetry]:
    candidates: dict[object, tuple[int, int, CayleyTable, Sequence[bytes]]] = {}
    for table in [group_named(scope.group, t)] if scope.group else groups_of_order(t):
        for generators, elements in _subgroups(table, ell):
            if scope.fold not in (None, len(elements)):
                continue
            leaders = _leaders(table, elements)
            sizes = [leaders.count(g) for g in leaders]
            key: object
            if scope.group:
                key = _canonical(table, elements)
            elif 2 * max(sizes) > len(elements):
                closed = [leaders[g] == leaders[table.inverses[g]] for g in range(t)]
                key = (table, len(elements), *sorted(zip(table.kinds, sizes, closed, strict=True)))
            else:
                continue  # It spends rows on symmetries that merge no classes.
            candidates.setdefault(key, (len(set(leaders)), len(elements), table, generators))
    fewest = sorted(candidates.values(), key=lambda c: (c[0], -c[1]))
    return [_setting(*c[1:]) for c in fewest[: None if scope.group else 3 * _RANKED]]


def _after(first: bytes, second: bytes) -> bytes:
    return first.translate(second.ljust(256))


def _reverses(symmetry: bytes) -> bool:
    return symmetry[-2] > symmetry[-1]


def _generate(generators: Sequence[bytes], limit: int) -> list[bytes]:
    """As `finds.closure`."""
    elements = [bytes(range(len(generators[0])))]
    steps = [generator.ljust(256) for generator in generators]
    for element in elements:
        for step in steps:
            if (product := element.translate(step)) not in elements:
                elements.append(product)
        if len(elements) > limit:
            break
    return elements


def _subgroups(table: CayleyTable, ell: int) -> Iterator[tuple[Sequence[bytes], list[bytes]]]:
    """Groups H whose order divides ell, on at most two generators and a central one."""
    t = table.t
    plain, reverse = bytes([t, t + 1]), bytes([t + 1, t])
    yield (), [bytes(range(t + 2))]
    # In an abelian group reversal does to quotients what inversion does, so it adds nothing.
    marks = [plain] if table.abelian or ell % 2 else [plain, reverse]
    central = bytes(table.inverses) + plain if table.abelian else bytes(range(t)) + reverse
    cyclic: dict[frozenset[bytes], bytes] = {}
    for alpha, mark in itertools.product(table.automorphisms if ell > 1 else (), marks):
        powers = _generate([alpha + mark], t * t)
        for order in range(2, min(ell, len(powers)) + 1):
            if ell % order == 0 and len(powers) % order == 0:
                step = len(powers) // order
                cyclic.setdefault(frozenset(powers[::step]), powers[step])
    singles = list(cyclic.values())
    pairs = list(itertools.combinations(singles, 2)) if ell > 3 else []
    if len(pairs) > _PAIRS:
        stream = Stream(0, "subgroups")
        pairs = [pairs[stream.below(len(pairs))] for _ in range(_PAIRS)]
    seen = set()
    for extra, chosen in itertools.product([(), (central,)], [*zip(singles), *pairs]):
        elements = _generate([*chosen, *extra], ell)
        if ell % len(elements) == 0 and frozenset(elements) not in seen:
            seen.add(frozenset(elements))
            yield [*chosen, *extra], elements


def _leaders(table: CayleyTable, elements: Sequence[bytes]) -> bytes:
    """For each element of the group, the least quotient in its class."""
    inversion = bytes(table.inverses)
    moved = [_after(inversion, h) if _reverses(h) else h[:-2] for h in elements]
    return bytes(map(min, zip(*moved, strict=True)))


def _canonical(table: CayleyTable, elements: Sequence[bytes]) -> tuple[bytes, ...]:
    """The least conjugate of H: two groups that share it pose the same problem."""
    marks = bytes([table.t, table.t + 1])
    conjugates = [tuple(sorted(elements))]
    for alpha in (automorphism + marks for automorphism in table.automorphisms):
        undo = bytes(map(alpha.index, range(len(alpha))))
        conjugates.append(tuple(sorted(_after(_after(undo, h), alpha) for h in elements)))
    return min(conjugates)


def _setting(order: int, table: CayleyTable, generators: Sequence[bytes]) -> Symmetry:
    def words(h: bytes) -> str:
        images = ", ".join(f"{table.names[g]} ↦ {table.names[h[g]]}" for g in table.generators)
        return f"({images}{', reversed' if _reverses(h) else ''})"

    reversal = ", with reversal" if any(map(_reverses, generators)) else ""
    return Symmetry(
        table.t,
        table.name + (f", symmetry of order {order}{reversal}" if generators else ""),
        tuple(table.products[g] for g in table.generators),
        tuple((tuple(h[:-2]), _reverses(h)) for h in generators),
        " and ".join(map(words, generators)),
    )
