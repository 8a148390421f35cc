"""The groups of order t that the search tries, as Cayley tables, and their automorphisms."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from vatican._algebra.groups import Group, cyclic, direct_product, group, metacyclic
from vatican._algebra.primes import factorise
from vatican._errors import InputError
from vatican._random_stream import Stream
from vatican._search.finds import closure
from vatican._text import listing
from vatican._types import Ints

_MOST_TRIED = 600  # Choices of images for the generators; past this, automorphisms are sampled
_SAMPLES = 60


class CayleyTable:
    """A named group, with identity 0."""

    def __init__(self, name: str, table: Ints, names: Sequence[str] = ()) -> None:
        self.name, self.table, self.t = name, table, len(table)
        self.names = names or [str(g) for g in range(self.t)]
        self.abelian = bool((table == table.T).all())
        self.inverses: list[int] = table.argmin(axis=1).tolist()
        orders = np.zeros(self.t, int)
        elements = np.arange(self.t)
        power: Ints = elements
        for exponent in range(1, self.t + 1):
            orders[(power == 0) & (orders == 0)] = exponent
            power = table[power, elements]
        roots = np.bincount(table.diagonal(), minlength=self.t)
        commuting = (table == table.T).sum(axis=1)
        # An automorphism keeps each element's kind, and the kinds tell most small groups apart.
        self.kinds = [tuple(kind) for kind in np.stack([orders, roots, commuting], 1).tolist()]

    @functools.cached_property
    def products(self) -> list[tuple[int, ...]]:
        return [tuple(row) for row in self.table.tolist()]

    @functools.cached_property
    def generators(self) -> list[int]:
        chosen: list[int] = []
        span = {0}
        for g in sorted(range(self.t), key=lambda g: -self.kinds[g][0]):
            if g not in span:
                chosen.append(g)
                shifts = [(self.products[x], False) for x in chosen]
                span = {shift[0] for shift, _ in closure(shifts, self.t, self.t)}
        return chosen

    @functools.cached_property
    def automorphisms(self) -> list[bytes]:
        """All of them where that is quick, and otherwise a sample that is always the same."""
        elements = range(self.t)
        alike = [[x for x in elements if self.kinds[x] == self.kinds[g]] for g in self.generators]
        if math.prod(map(len, alike)) <= _MOST_TRIED:
            return list(filter(None, map(self._extend, itertools.product(*alike))))
        words = Stream(0, "automorphisms").word
        draws = ([xs[words() % len(xs)] for xs in alike] for _ in range(2 * _MOST_TRIED))
        return list(itertools.islice(filter(None, map(self._extend, draws)), _SAMPLES))

    def _extend(self, images: Sequence[int]) -> bytes | None:
        """The automorphism that takes the generators to `images`, if there is one."""
        times, alpha, queue = self.products, {0: 0}, [0]
        steps = list(zip(self.generators, images, strict=True))
        for x in queue:
            for g, image in steps:
                y, value = times[x][g], times[alpha[x]][image]
                if y not in alpha:
                    queue.append(y)
                if alpha.setdefault(y, value) != value or (y and not value):
                    return None
        return bytes(map(alpha.__getitem__, range(self.t)))


def _table(known: Group) -> CayleyTable:
    return CayleyTable(known.name, known.table, known.names)


def group_named(name: str, t: int) -> CayleyTable:
    """The group of order t that is named as in `groups_of_order` or `vatican.group`."""
    try:
        if (known := group(name)).order == t:
            return _table(known)
    except InputError:
        pass
    for table in groups_of_order(t):
        if table.name.replace(" ", "") == name.replace(" ", ""):
            return table
    names = listing((f'"{table.name}"' for table in groups_of_order(t)), "or", most=20)
    raise InputError(f"{name!r} is not a group of order {t} that is known here. Try {names}.")


@functools.cache
def groups_of_order(t: int) -> tuple[CayleyTable, ...]:
    """Abelian and metacyclic groups, and split extensions of smaller groups by cyclic ones."""
    kept: dict[object, CayleyTable] = {}
    extensions = _extensions(t) if t < 64 else ()  # There are too many groups of order 64.
    for table in itertools.chain(_abelian(t), _metacyclic(t), extensions):
        kept.setdefault(tuple(sorted(table.kinds)), table)
    names = [table.name for table in kept.values()]
    for i, table in enumerate(kept.values()):
        if names.count(names[i]) > 1:
            table.name += f" #{names[: i + 1].count(names[i])}"
    return tuple(kept.values())


def _abelian(t: int) -> Iterator[CayleyTable]:
    def chains(rest: int, last: int) -> Iterator[list[int]]:
        if rest == 1:
            yield []
        for n in range(rest, 1, -1):
            if rest % n == 0 and last % n == 0:
                yield from ([n, *tail] for tail in chains(rest // n, n))

    return (_table(direct_product(*map(cyclic, orders))) for orders in chains(t, t))


def _metacyclic(t: int) -> Iterator[CayleyTable]:
    for m, n in ((t // n, n) for n in range(2, t // 3 + 1) if t % n == 0):
        for s, r in itertools.product(range(m), range(m - 1, 1, -1)):
            if pow(r, n, m) == 1 and s * (r - 1) % m == 0 and (not s or m % s == 0):
                name = f"Z{m}{'.' if s else ':'}Z{n}"
                if n == 2 and r == m - 1:
                    name = f"{'Q' if s else 'D'}{t}"
                yield _table(metacyclic(m, n, r, s, name))


def _extensions(t: int) -> Iterator[CayleyTable]:
    prime_powers = [n for n in range(2, t // 4 + 1) if t % n == 0 and len(factorise(n)) == 1]
    for direct, n in itertools.product((True, False), prime_powers):
        j, x = np.divmod(np.arange(t), t // n)
        for normal in groups_of_order(t // n):
            inner = normal.name.partition(" #")[0]
            name = f"{inner} x Z{n}" if direct else f"{inner}:Z{n}"
            if not inner.isalnum() and (":" in inner or not direct):
                name = f"({inner}){name.removeprefix(inner)}"
            for action in [np.arange(normal.t)[None]] if direct else _actions(normal, n):
                acted = action[j[:, None] % len(action), x]
                yield CayleyTable(
                    name, normal.table[x[:, None], acted] + normal.t * ((j[:, None] + j) % n)
                )


def _actions(normal: CayleyTable, n: int) -> Iterator[Ints]:
    """The powers of some automorphisms whose order divides n."""
    seen = set()
    for alpha in normal.automorphisms:
        powers = [h for h, _ in closure([(tuple(alpha), False)], normal.t, normal.t)]
        kept = tuple(powers[:: len(powers) // math.gcd(n, len(powers))])
        if kept not in seen:
            seen.add(kept)
            yield np.array(kept)
