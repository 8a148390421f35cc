"""The share of the depth-2 ceiling that exact designs reach with more than 32 treatments.

A stack is at least as efficient as its weakest block, so the lowest share of the blocks bounds that
of every ℓ. The planner's own choices are sampled. Nothing is timed.

By default every fifth order is taken; with the argument `all`, each one, in about two minutes.
"""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import vatican
from vatican._models.batches import efficiencies
from vatican._types import Ints

TREATMENTS = range(33, 201, 1 if sys.argv[1:] == ["all"] else 5)
CHOSEN = [
    (33, 2),
    (35, 3),
    (41, 2),
    (47, 7),
    (68, 1),
    (68, 2),
    (69, 1),
    (99, 2),
    (101, 3),
    (200, 1),
]
BEYOND = [(201, 1), (201, 2), (202, 1), (301, 3), (500, 1)]


def share(rows: Ints) -> float:
    t = rows.shape[1]
    reached = efficiencies(rows[None], t, vatican.Model(depth=2))[0, -1]
    return float(reached) / (vatican.ceiling(t, 2) or 1)


def lowest(what: str, using: str, ell: int, treatments: list[int]) -> None:
    least, t = min((share(vatican.build(t, ell, k=1, using=using).rows), t) for t in treatments)
    print(f"{what}: lowest share {least:.4f}, at t = {t}, of {len(treatments)} orders", flush=True)


if __name__ == "__main__":
    odd, even = [*TREATMENTS[::2]], [*TREATMENTS[1::2]]
    lowest("irregular pair", "irregular", 2, odd)
    lowest("irregular triple", "irregular", 3, odd)
    lowest("twisted square", "twisted", 1, [t for t in odd if not vatican.is_prime(t)])
    higher = [t for t in TREATMENTS if vatican.plan(t, 1, k=2).status == "buildable"]
    lowest("irregular square", "irregular", 1, [t for t in even if t not in higher])
    lowest("irregular square, where k ≥ 2 wins", "irregular", 1, [t for t in even if t in higher])
    least, t = min((share(vatican.build(t, 1, k=2).rows), t) for t in higher)
    print(f"squares with k ≥ 2: lowest share {least:.4f}, at t = {t}, of {len(higher)} orders")
    for t, ell in CHOSEN + BEYOND:
        design = vatican.best_design(t, ell * t)
        names = " and ".join(block.construction for block in design.blocks)
        print(f"t = {t}, ℓ = {ell}: {share(design.rows):.4f}, from {names}", flush=True)
