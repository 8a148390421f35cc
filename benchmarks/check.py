"""`vatican check` on 100 treatments: peak memory, and the time for ten times the subjects.

Run as `python benchmarks/check.py`. Each subject has a random order, so no symmetry of the design
shortens the counting. With `--large` it also reads back a schedule of 10 treatments and 50,000
subjects in each format, beside the time that writing it takes.
"""

import random
import sys
import tempfile
from pathlib import Path

from timing import VATICAN, medians, report, run

TREATMENTS = 100


def write(path: Path, subjects: int, layout: str) -> Path:
    chance = random.Random(subjects)
    labels = [f"T{x + 1}" for x in range(TREATMENTS)]
    with path.open("w") as file:
        periods = ",".join(f"Period {j + 1}" for j in range(TREATMENTS))
        file.write(f"Subject,{periods}\n" if layout == "wide" else "subject,period,treatment\n")
        for i in range(1, subjects + 1):
            order = chance.sample(labels, TREATMENTS)
            if layout == "wide":
                file.write(f"S{i},{','.join(order)}\n")
            else:
                file.writelines(f"S{i},{j},{label}\n" for j, label in enumerate(order, 1))
    return path


def scaling(folder: str) -> None:
    for layout in ("wide", "long"):
        files = [write(Path(folder, f"{n}.csv"), n, layout) for n in (1_000, 10_000)]
        small, large = medians(*([VATICAN, "check", file] for file in files), repeats=3)
        report(f"{layout} CSV, 1,000 subjects, MB", small.megabytes, 300)
        detail = f"{small.seconds:.2f} s, then {large.seconds:.2f} s and {large.megabytes:.0f} MB"
        ratio = large.seconds / small.seconds
        report(f"{layout} CSV, time for 10 × the subjects", ratio, 12, detail)


def reading_back(folder: str) -> None:
    for name in ("large.xlsx", "wide.csv", "visits.long.csv", "large.json"):
        path = Path(folder, name)
        written = run([VATICAN, "schedule", "--treatments", 10, "--subjects", 50_000, "-o", path])
        read = run([VATICAN, "check", path])
        detail = f"{read.seconds:.1f} s, {read.seconds / written.seconds:.2f} times writing it"
        report(f"{name}, MB", read.megabytes, 2000, detail)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scaling(folder)
        if "--large" in sys.argv:
            reading_back(folder)


if __name__ == "__main__":
    main()
