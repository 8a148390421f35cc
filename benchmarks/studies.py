"""`power` against importing its dependencies, and `analyse` against R's lm."""

import functools
import os
import shutil
import subprocess
import tempfile
import time
import timeit
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from timing import VATICAN, importing, medians, report

import vatican

LM = """
d <- read.csv(commandArgs(TRUE), colClasses = c(rep("factor", 4), "numeric"))
seconds <- system.time(s <- summary(lm(y ~ treatment + period + previous + subject, d)))
cat(sum(seconds[1:2]), coef(s)[2, 1:2])
"""


def write_trial(folder: Path, subjects: int) -> Path:
    rows = vatican.best_design(15, subjects).rows
    y = np.random.default_rng(1).normal(rows / 10 + np.arange(subjects)[:, None] % 7)
    names = np.array([*"ABCDEFGHIJKLMNO"])[rows]
    lines = (
        f"S{i},{j + 1},{names[i, j]},{names[i, j - 1] if j else 'none'},{y[i, j]:.4f}\n"
        for i, j in np.ndindex(rows.shape)
    )
    path = folder / f"{subjects}.csv"
    path.write_text("subject,period,treatment,previous,y\n" + "".join(lines))
    return path


def power() -> None:
    two_by_two = "--sequences TR,RT --test equivalence --ratio 0.95 --cv 0.3 --power 0.8"
    search = "--treatments 15 --difference 0.5 --sd 1 --power 0.8"
    asked = [two_by_two, search, f"{search} --depth 1", f"{search} --depth 2"]
    commands = ([VATICAN, "power", *words.split()] for words in asked)
    base, *costs = medians(importing("numpy, click, scipy.special"), *commands, repeats=3)
    for words, cost, most in zip(asked, costs, (1.5, 3, 3, 3), strict=True):
        report(f"power {words} / imports", cost.seconds / base.seconds, most)


def analyse(folder: Path) -> None:
    paths = [write_trial(folder, subjects) for subjects in (900, 9_000)]
    calls = (functools.partial(vatican.analyse, path, "y") for path in paths)
    small, large = (
        min(timeit.repeat(f, timer=time.process_time, number=1, repeat=3)) for f in calls
    )
    report("analyse, 9,000 / 900 subjects", large / small, detail=f"{small:.3f} s for 900")
    if not shutil.which("Rscript"):
        return
    (script := folder / "lm.R").write_text(LM)
    start = time.perf_counter()
    printed = subprocess.run(["Rscript", script, paths[0]], capture_output=True, check=True).stdout
    whole_of_r = time.perf_counter() - start
    seconds, *right = map(float, printed.split())
    ours = vatican.analyse(paths[0], "y").differences[0]
    assert np.allclose([ours.estimate, ours.se], right, rtol=1e-5)
    report("analyse with reading / R's lm without", small / seconds, 1 / 20, f"lm {seconds:.1f} s")
    (whole,) = medians([VATICAN, "analyse", paths[0], "--response", "y"], repeats=3)
    report("the whole command / the whole of R", whole.seconds / whole_of_r, 1 / 20)


if __name__ == "__main__":
    power()
    with tempfile.TemporaryDirectory() as scratch:
        analyse(Path(scratch))
