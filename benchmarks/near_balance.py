"""Designs of any size: time against exact schedules, and balance and efficiency over many sizes.

python benchmarks/near_balance.py [time | sweep | full | periods | memory]
python benchmarks/near_balance.py published CATALOGUE.csv [EVERY]

`time` is the default; the others take minutes.
`sweep` takes every n from t to 5t for t ≤ 12 and the awkward remainders above; `full` takes every
n from t to 5t for all t ≤ 32. Both list each size that misses a target.
`periods` takes a grid of sizes with fewer periods than treatments. `memory` takes the largest.
`published` compares depth 1 with a table that has the columns t, p, n, repeats (yes or no) and
mean_variance, in its rows without repeats, and times the whole command for every EVERY-th (10).
"""

import csv
import itertools
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import VATICAN, medians, report, run

import vatican

# t, p, n, and the efficiencies to reach at depths 1 and 2 (None: 98% of the ceiling).
CASES: list[tuple[int, int, int, tuple[float, float] | None]] = [
    (6, 6, 20, None),
    (10, 10, 25, None),
    (12, 12, 50, None),
    (7, 4, 14, (0.777, 0.613)),
    (9, 4, 36, (0.765, 0.651)),
    (10, 5, 30, (0.834, 0.762)),
    (11, 5, 33, (0.826, 0.738)),
    (12, 6, 48, (0.873, 0.825)),
    (30, 8, 300, None),
]
LARGEST = (9999, 9999, 12), (9999, 9999, 5000), (9999, 2, 24_000_001), (10, 3, 16_000_001)


def lag_one_spread(design: vatican.Design, t: int) -> int:
    rows = design.rows.astype(np.int64)
    counts = np.bincount((rows[:, :-1] * t + rows[:, 1:]).ravel(), minlength=t * t)
    return int(np.ptp(np.delete(counts, np.arange(0, t * t, t + 1))))


def efficiencies(design: vatican.Design, t: int) -> list[tuple[float, float]]:
    """Efficiency and ceiling at depths 1 and 2."""
    found = (vatican.efficiency(design.rows, depth, t) for depth in (1, 2))
    return [
        (each.efficiency or 0.0, vatican.ceiling(t, each.depth, design.periods) or 1.0)
        for each in found
    ]


def timings() -> None:
    with tempfile.TemporaryDirectory() as folder:
        output = ["--seed", 1, "-o", Path(folder) / "trial.csv", "--force"]
        for t, p, n, targets in CASES:
            start = [VATICAN, "schedule", "--treatments", t, *output, "--subjects"]
            like = t * max(2, round(n / t))
            near, exact = medians([*start, n, "--periods", p], [*start, like], repeats=3)
            detail = f"{near.seconds:.2f} s against {exact.seconds:.2f} s for {like} subjects"
            report(f"t = {t}, p = {p}, n = {n}", near.seconds / exact.seconds, 5, detail)
            design = vatican.best_design(t, n, periods=p)
            for depth, (value, ceiling) in enumerate(efficiencies(design, t), start=1):
                target = targets[depth - 1] if targets else round(0.98 * ceiling, 3)
                verdict = "met" if round(value, 3) >= target else "MISSED"
                print(
                    f"  depth {depth}: {value:.4f} of {ceiling:.4f} (at least {target}: {verdict})"
                )


def sizes(full: bool) -> Iterator[tuple[int, int]]:
    for t in range(2, 33):
        if full or t <= 12:
            yield from ((t, n) for n in range(t, 5 * t + 1))
        else:
            remainders = 0, 1, 2, t // 2, t // 2 + 1, t - 1
            yield from ((t, ell * t + r) for ell in (1, 2, 3) for r in remainders)
        yield from ((t, ell * t + t // 2 + 1) for ell in (8, 50))


def sweep(full: bool) -> None:
    lowest, slowest, count = [(1.0, 0, 0)] * 2, (0.0, 0, 0), 0
    for t, n in sizes(full):
        start = time.process_time()
        design = vatican.best_design(t, n)
        slowest, count = max(slowest, (time.process_time() - start, t, n)), count + 1
        if (spread := lag_one_spread(design, t)) > 1:
            print(f"t = {t}, n = {n}: lag-1 counts differ by {spread}", flush=True)
        for i, (value, ceiling) in enumerate(efficiencies(design, t) if 5 <= t <= n / 2 else []):
            lowest[i] = min(lowest[i], (value / ceiling, t, n))
            if value / ceiling < (0.98, 0.95)[i]:
                print(
                    f"t = {t}, n = {n}: MISSED, {value / ceiling:.2%} at depth {i + 1}", flush=True
                )
    for depth, (share, t, n) in enumerate(lowest, start=1):
        print(f"lowest share of the ceiling at depth {depth}: {share:.2%} (t = {t}, n = {n})")
    print(f"slowest of {count} sizes: {slowest[0]:.2f} s (t = {slowest[1]}, n = {slowest[2]})")


def periods() -> None:
    spreads: Counter[tuple[str, int]] = Counter()
    shares = []
    for t in (5, 6, 8, 10, 12, 15, 20):
        for p, n in itertools.product(sorted({3, t // 2 + 1, t - 1}), (48, 75, 100)):
            design = vatican.best_design(t, n, periods=p)
            gets = np.eye(t, dtype=np.int64)[design.rows].sum(axis=1)
            spreads["meetings", int(np.ptp((gets.T @ gets)[np.triu_indices(t, 1)]))] += 1
            spreads["lag-1 counts", lag_one_spread(design, t)] += 1
            shares.append([value / ceiling for value, ceiling in efficiencies(design, t)])
    for (what, spread), count in sorted(spreads.items()):
        print(f"{what} differ by {spread} in {count} of {len(shares)} sizes")
    for depth, each in enumerate(np.transpose(shares), start=1):
        print(f"depth {depth}: median {np.median(each):.1%} of the ceiling, lowest {min(each):.1%}")


def published(path: str, every: str = "10") -> None:
    with Path(path).open(newline="") as file:
        table = [row for row in csv.DictReader(file) if row["repeats"] == "no"]
    excesses, ratios = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        output = ["--seed", 1, "-o", Path(folder) / "trial.csv", "--force"]
        for i, row in enumerate(table):
            t, p, n = (int(row[key]) for key in "tpn")
            rows = vatican.best_design(t, n, periods=p, depth=1).rows
            variance = vatican.efficiency(rows, 1, t).mean_variance or np.inf
            excesses[t, p, n] = variance / float(row["mean_variance"]) - 1
            print(f"t = {t}, p = {p}, n = {n}: {excesses[t, p, n]:+.3%}", flush=True)
            if i % int(every) == 0:
                start = [VATICAN, "schedule", "--treatments", t, *output, "--subjects"]
                like = 2 * t * max(1, round(n / t / 2))
                asked = [*start, n, "--periods", p, "--depth", 1]
                chosen, exact = medians(asked, [*start, like], repeats=1)
                ratios[t, p, n] = chosen.seconds / exact.seconds
    better = sum(excess < -1e-4 for excess in excesses.values())
    worse = sum(excess > 1e-4 for excess in excesses.values())
    print(f"of {len(table)} sizes, {better} are better and {worse} worse by over 0.01%")
    print(f"median change of the mean variance: {np.median([*excesses.values()]):+.2%}")
    size = max(excesses, key=excesses.__getitem__)
    report("greatest excess of the mean variance, in %", 100 * excesses[size], 0.2, f"at {size}")
    size = max(ratios, key=ratios.__getitem__)
    report(f"slowest of {len(ratios)}, against an exact schedule", ratios[size], 5, f"at {size}")


def memory() -> None:
    for t, p, n in LARGEST:
        code = f"import vatican; vatican.best_design({t}, {n}, periods={p}).summary"
        cost = run([sys.executable, "-c", code])
        report(f"t = {t}, p = {p}, n = {n}: MB", cost.megabytes, 2000, f"{cost.seconds:.0f} s")


if __name__ == "__main__":
    if sys.argv[1:2] == ["published"]:
        published(*sys.argv[2:])
        sys.exit()
    for part in sys.argv[1:] or ["time"]:
        if part == "time":
            timings()
        elif part == "memory":
            memory()
        elif part == "periods":
            periods()
        else:
            sweep(full=part == "full")
