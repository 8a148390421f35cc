"""Reading back what we write: the peak memory of `verify`, beside that of `schedule`.

With --largest it goes on to sizes near the limits, which take about half an hour.
"""

import sys
import tempfile
from pathlib import Path

from timing import VATICAN, report, run

SERVINGS = ["--blind", "--codes", "serving"]
USUAL = [(10, 50_000, "xlsx", []), (10, 50_000, "long.csv", []), (10, 50_000, "json", SERVINGS)]
LARGEST = [
    (2, 5_000_000, "csv", []),
    (2, 5_000_000, "json", []),
    (1000, 40_000, "csv", []),
    (100, 100_000, "xlsx", []),
    (10, 600_000, "json", SERVINGS),
]


def read_back(treatments: int, subjects: int, ending: str, options: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, f"trial.{ending}")
        size = ["--treatments", treatments, "--subjects", subjects]
        written = run([VATICAN, "schedule", *size, *options, "-o", path])
        for file in [path, *Path(scratch).glob("*.key.*")]:
            read = run([VATICAN, "verify", file])
            detail = (
                f"{file.stat().st_size / 1e6:.0f} MB on disk; writing took "
                f"{written.megabytes:.0f} MB and {written.seconds / read.seconds:.2f} of the time"
            )
            report(
                f"verify {treatments} × {subjects:,} {file.name}, MB", read.megabytes, 2048, detail
            )


if __name__ == "__main__":
    for case in USUAL + LARGEST * ("--largest" in sys.argv):
        read_back(*case)
