"""The share of the depth-2 ceiling that `best_design` reaches for ℓt subjects, when t > 32.

`large_designs.py` takes a sample in about a minute; `large_designs.py all` takes every t to 200.
"""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import vatican

SAMPLE = [33, 34, 35, 41, 68, 69, 98, 101, 200]
BEYOND = [(201, 1), (201, 2), (202, 1), (301, 3), (500, 1)]
SIZES = (1, 2, 3, 4, 5)


def share(t: int, ell: int) -> float | None:
    """None where no exact design is on offer."""
    if vatican.plan(t, ell, k=1).status != "buildable":
        return None
    judged = vatican.efficiency(vatican.best_design(t, ell * t).rows, 2)
    assert judged.efficiency is not None
    assert judged.ceiling is not None
    return judged.efficiency / judged.ceiling


def main(treatments: list[int]) -> None:
    lowest: dict[str, tuple[float, int, int]] = {}
    for t in treatments:
        for ell in SIZES:
            if (reached := share(t, ell)) is not None:
                kind = "ℓ ≥ 2" if ell > 1 else f"ℓ = 1, {'odd' if t % 2 else 'even'} t"
                lowest[kind] = min(lowest.get(kind, (1.0, t, ell)), (reached, t, ell))
    for kind, (reached, t, ell) in lowest.items():
        print(f"lowest share, {kind}: {reached:.4f} at t = {t}, ℓ = {ell}", flush=True)
    for t, ell in BEYOND:
        print(f"t = {t}, ℓ = {ell}: {share(t, ell):.4f}", flush=True)


if __name__ == "__main__":
    main(list(range(33, 201)) if sys.argv[1:] == ["all"] else SAMPLE)
