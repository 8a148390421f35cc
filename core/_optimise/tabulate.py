"""Rebuild the table of exactly balanced cyclic designs with fewer periods than treatments:

python -m vatican._optimise.tabulate > constructions/cyclic_incomplete.toml
"""

import math
from collections.abc import Iterator

import numpy as np

from vatican._algebra.primes import factorise
from vatican._optimise.cyclic_bases import difference_counts, greedy_bases, tabu_bases, translates
from vatican._optimise.rankings import ceiling_shares, forms
from vatican._optimise.tie_breaker import TieBreaker
from vatican._types import Ints

HEADER = """\
# Base rows modulo t whose translates are exactly balanced: [t], then p = [designs].
# Source: this project's tabu search. `python -m vatican._optimise.tabulate` prints this file.
# Each design reaches 97% of the ceiling at depth 1 and 90% at depth 2."""

# Of the ceiling, at depths 1 and 2. An exact design on offer is used without any search, so one
# that loses more than this would keep a better, nearly balanced design from the user.
_LEAST_SHARES = 0.97, 0.90
_MOST_SUBJECTS = 400  # Larger studies are served by sums, and by the classical constructions.
_WORK = 100_000_000  # Four times that of a search while the user waits.
_EXAMINED = 300  # Of the designs met: exact ones have low sums of squares, so they come early.


def exact_bases(t: int, p: int, ell: int) -> Ints | None:
    """The most efficient exactly balanced base rows that the search meets, if good enough."""
    ties, tables, exact = TieBreaker(), forms(t, p)[0], []
    for stress in (1, 2, 4):
        stressed = np.concatenate([stress * tables[:2], tables[2:]])
        met = tabu_bases(greedy_bases(t, p, ell, ties), t, stressed, _WORK, ties)[:_EXAMINED]
        exact += [b for b in met if not np.ptp(difference_counts(b, t, 1)[:, 1:], axis=1).any()]
        if len(exact) > 3:
            break
    if not exact:
        return None
    shares = ceiling_shares(np.array([translates(bases, t) for bases in exact]), t)[:, 1:]
    scores = shares.sum(axis=1) * (shares >= _LEAST_SHARES).all(axis=1)
    return exact[np.argmax(scores > scores.max() - 1e-7)] if scores.any() else None


def designs(t: int, p: int) -> Iterator[Ints]:
    """The sizes that counting allows, less sums of smaller ones and what fields give."""
    unit = (t - 1) // math.gcd(t - 1, p - 1)
    from_fields = p <= min(prime**power for prime, power in factorise(t).items())
    sums = {0}
    for ell in range(unit, min(_MOST_SUBJECTS // t, t - 2 if from_fields else 3 * t) + 1, unit):
        if any(ell - size in sums for size in sums):
            sums.add(ell)
        elif (t % 2 or ell * p * (p - 1) // (t - 1) % 2 == 0) and (
            bases := exact_bases(t, p, ell)
        ) is not None:
            sums.add(ell)
            yield (bases - bases[:, :1]) % t


def main() -> None:
    print(HEADER)
    for t in range(4, 19):
        lines = []
        for p in range(3, min(t, 17)):
            texts = [", ".join(" ".join(map(str, row)) for row in each) for each in designs(t, p)]
            if texts:
                lines.append(f"{p} = [" + "".join(f'\n    "{text}",' for text in texts) + "\n]")
        if lines:
            print(f"\n[{t}]", *lines, sep="\n", flush=True)


if __name__ == "__main__":
    main()
