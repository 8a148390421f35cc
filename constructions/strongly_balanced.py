"""Strongly balanced designs with one subject for each ordered pair (a, b) of treatments.

Let z be an ordering of Z_t. Subject (a, b) gets a + z(i) in period 2i + 1 and b − z(i) in period
2i + 2. Any two consecutive periods then hold every ordered pair exactly once, as (a, b) does, so
the design is strongly balanced. With Walecki's terrace for z, pairs of distinct treatments are even
at lag 2 as well.

- With two periods it is Balaam's design: AA, AB, BA, BB and so on.
- With 2t periods each subject gets each treatment twice. The design is then uniform too, and so
  universally optimal for direct and carry-over effects. For t = 2 it is AABB, BBAA, ABBA and BAAB.
"""

from collections.abc import Iterator

import numpy as np

import vatican
from vatican.constructions.walecki import terrace


def interleaved(t: int, p: int) -> np.ndarray:
    """Each run of t subjects has one difference b − a, so it is balanced for periods."""
    difference, a = np.divmod(np.arange(t * t)[:, None], t)
    i, second = np.divmod(np.arange(p), 2)
    z = np.array(terrace(t))
    rows: np.ndarray = (a + np.where(second, difference - z[i], z[i])) % t
    return rows


def balaam(t: int, p: int, max_ell: int) -> Iterator[vatican.Offer]:
    if p == 2:
        label = "Balaam's design of all ordered pairs"
        yield vatican.Offer(ell=t, k=1, label=label, build=lambda: interleaved(t, p))


def uniform(t: int, p: int, max_ell: int) -> Iterator[vatican.Offer]:
    if p == 2 * t:
        label = "AABB, BBAA, ABBA and BAAB" if t == 2 else "a strongly balanced uniform design"
        yield vatican.Offer(ell=t, k=1, label=label, build=lambda: interleaved(t, p))


@vatican.hookimpl
def vatican_constructions() -> Iterator[vatican.Construction]:
    yield vatican.Construction(
        name="balaam",
        source="Balaam 1968",
        covers="two periods with repeats allowed, and t² subjects",
        repeat_offers=balaam,
    )
    yield vatican.Construction(
        name="strongly-balanced",
        source="Berenblut 1964; Cheng and Wu 1980",
        covers="twice as many periods as treatments, and t² subjects",
        repeat_offers=uniform,
    )
