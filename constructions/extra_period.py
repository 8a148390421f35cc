"""An extra period: repeating the last period of a Roman design makes it strongly balanced.

In a Roman design for ℓt subjects each treatment follows each other ℓ times. It is also ℓ times in
the last period, so with that period repeated it follows itself ℓ times too. Direct and carry-over
effects are then orthogonal. For two treatments this is ABB and BAA.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import vatican


def with_extra_period(t: int, ell: int) -> np.ndarray:
    rows = vatican.best_design(t, ell * t, k=1).rows
    return np.hstack([rows, rows[:, -1:]])


def repeat_offers(t: int, p: int, max_ell: int) -> Iterator[vatican.Offer]:
    if p == t + 1:
        # Williams's square or pair, and Prescott's triple, which needs t ≥ 5.
        for ell in (1,) if t % 2 == 0 else (2,) if t == 3 else (2, 3):
            label = (
                "the pair ABB and BAA" if t == 2 else "a Roman design with its last period repeated"
            )
            yield vatican.Offer(ell=ell, k=1, label=label, build=partial(with_extra_period, t, ell))


@vatican.hookimpl
def vatican_constructions() -> Iterator[vatican.Construction]:
    yield vatican.Construction(
        name="extra-period",
        source="Patterson and Lucas; Cheng and Wu 1980",
        covers="one period more than there are treatments",
        repeat_offers=repeat_offers,
    )
