"""Williams's pair: for odd t, Walecki's terrace and its reverse are a Roman pair.

The terrace has one of each two differences x and −x, twice. Reversing it negates them.
"""

from collections.abc import Iterator

import vatican
from vatican.constructions.walecki import terrace


def offers(t: int, max_ell: int) -> Iterator[vatican.Offer]:
    if t % 2:
        yield vatican.Offer(
            ell=2,
            k=2 if t == 3 else 1,  # for t = 3 it holds all six orders
            label="the Williams pair of squares",
            build=lambda: pair(t),
        )


def pair(t: int) -> vatican.GroupTuple:
    return vatican.GroupTuple(vatican.group(f"Z{t}"), [terrace(t), terrace(t)[::-1]])


@vatican.hookimpl
def vatican_constructions() -> Iterator[vatican.Construction]:
    yield vatican.Construction(
        name="williams",
        source="Williams 1949; Ollis, Theorem 2.3",
        covers="an odd t and 2t subjects or more; the Williams square for even t is walecki",
        offers=offers,
    )
