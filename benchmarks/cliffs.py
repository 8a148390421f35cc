"""Look for weak sizes: every t up to 100 and every n up to 4t, with p = t.

python benchmarks/cliffs.py [--treatments 2-100] [--steps whole|edges|all] [--sample K]
                            [--save FILE] [--report]

It reports the lowest shares of the ceiling, and each size at which one more subject makes the mean
variance at depth 1 or 2 worse by over 1%. All the steps from n to n + 1 take 20,196 designs, and
an hour or two. `edges` are the steps at which the method of building changes, and `whole` those
to a multiple of t (the default). `--sample K` takes K of them for each t, drawn with a fixed seed.

The smaller design of a step is built only if it might be better, which it cannot be when the larger
one is close to its ceiling. With `--save`, each size is added to FILE when measured and is not
measured again, so that a sweep can be stopped, resumed, or shared among processes.
"""

import argparse
import csv
import itertools
import math
import os
import random
from collections.abc import Iterable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import vatican
from vatican._models.batches import mean_variances

DEPTHS = 1, 2
TOLERATED = 1.01

Measured = dict[tuple[int, int], list[float]]


def step_ends(t: int, kind: str, sample: int | None) -> list[int]:
    """The larger size of each chosen step."""
    ends = list(range(2, 4 * t + 1))
    if kind == "edges":
        ends = [n for n in ends if n % t in (0, 1, t // 2 + 1, t // 2 + 2) or n <= 8]
    elif kind == "whole":
        ends = [n for n in ends if n % t == 0]
    return ends if sample is None else random.Random(t).sample(ends, min(sample, len(ends)))


def variances(t: int, n: int) -> list[float]:
    rows = vatican.best_design(t, n).rows
    if n > 8:  # One factorisation serves both depths, but cannot say what is not estimable.
        return [*mean_variances(rows[None], t, vatican.Model(depth=2))[0, 1:].tolist()]
    return [vatican.efficiency(rows, depth, t).mean_variance or math.inf for depth in DEPTHS]


def is_clear(t: int, n: int, values: list[float]) -> bool:
    """Whether no design for n − 1 subjects can have a variance more than 1% below these."""
    ceilings = (vatican.ceiling(t, depth) for depth in DEPTHS)
    return all(
        not ceiling or value <= TOLERATED * 2 / (n - 1) / ceiling
        for value, ceiling in zip(values, ceilings, strict=True)
    )


def load(path: Path | None) -> Measured:
    if path is None or not path.exists():
        return {}
    lines = csv.reader(path.read_text().splitlines())
    return {(int(t), int(n)): [*map(float, values)] for t, n, *values in lines}


def ranges(numbers: Iterable[int]) -> str:
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    ends = ([number for _, number in run] for _, run in runs)
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}" for run in ends)


def report(measured: Measured) -> None:
    for t, group in itertools.groupby(sorted(measured), lambda size: size[0]):
        print(f"measured t = {t}: n = {ranges(n for _, n in group)}")
    steps = [(t, n) for t, n in sorted(measured) if (t, n + 1) in measured]
    decided = sum(
        n > 1 and ((t, n - 1) in measured or is_clear(t, n, values))
        for (t, n), values in measured.items()
    )
    print(f"{len(measured):,} sizes, which decide {decided:,} steps from n to n + 1")
    for i, depth in enumerate(DEPTHS):
        shares = {
            (t, n): 2 / n / values[i] / ceiling
            for (t, n), values in measured.items()
            if (ceiling := vatican.ceiling(t, depth))
        }
        for runs, fewest in (1, 2), (1, 5), (2, 5), (1, 33), (2, 33):
            some = [(share, t, n) for (t, n), share in shares.items() if fewest <= t <= n / runs]
            if some:
                share, t, n = min(some)
                where = f"depth {depth}, t ≥ {fewest}, n ≥ {runs}t"
                print(f"{where}: lowest share of the ceiling {share:.1%} (t = {t}, n = {n})")
        worse = [(t, n) for t, n in steps if measured[t, n + 1][i] > TOLERATED * measured[t, n][i]]
        print(f"depth {depth}: one more subject is worse by over 1% at {len(worse)} sizes")
        for t, n in worse:
            rise = measured[t, n + 1][i] / measured[t, n][i] - 1
            print(f"  t = {t}, n = {n} to {n + 1}: {rise:+.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--treatments", default="2-100", help="such as 5-12,33")
    parser.add_argument("--steps", choices=["all", "edges", "whole"], default="whole")
    parser.add_argument("--sample", type=int)
    parser.add_argument("--save", type=Path)
    parser.add_argument("--report", action="store_true", help="only report what was saved")
    options = parser.parse_args()
    measured = load(options.save)
    spans = [[*map(int, span.split("-"))] for span in options.treatments.split(",")]

    def measure(t: int, n: int) -> list[float]:
        if (t, n) not in measured:
            measured[t, n] = variances(t, n)
            if options.save:
                with options.save.open("a") as file:
                    print(t, n, *measured[t, n], sep=",", file=file)
        return measured[t, n]

    for t in (t for span in spans if not options.report for t in range(span[0], span[-1] + 1)):
        for n in step_ends(t, options.steps, options.sample):
            if not is_clear(t, n, measure(t, n)):
                measure(t, n - 1)
    report(measured)


if __name__ == "__main__":
    main()
