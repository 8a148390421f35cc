"""The web page on the loopback address: its start, a preview, many users, and its memory."""

import contextlib
import json
import re
import statistics
import subprocess
import time
import urllib.parse
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from timing import VATICAN, report, run

PLAN = [VATICAN, "plan", 15, 6]
USERS, REQUESTS, REPEATS = 20, 1_000, 9
_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(url: str, **fields: object) -> bytes:
    data = urllib.parse.urlencode(fields).encode() if fields else None
    with _direct.open(url, data, timeout=120) as response:
        return response.read()


@contextlib.contextmanager
def serving() -> Iterator[tuple[str, int, float]]:
    """The page's address, its process, and the seconds until its first screen had been read."""
    start = time.perf_counter()
    command = [VATICAN, "web", "--port", "0", "--no-browser", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            url = json.loads(process.stdout.readline())["url"]
            fetch(url)
            yield url, process.pid, time.perf_counter() - start
        finally:
            process.terminate()


def megabytes(pid: int) -> float:
    """Resident in a process and its children."""
    children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
    own = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return (int(own[1]) / 1024 if own else 0) + sum(megabytes(int(c)) for c in children.split())


def start_up() -> None:
    plans, starts = [], []
    for _ in range(REPEATS):
        plans.append(run(PLAN).seconds)
        with serving() as (_, _, seconds):
            starts.append(seconds)
        time.sleep(1)  # for its first worker to end
    report("first screen / plan 15 6", statistics.median(starts) / statistics.median(plans), 3)


def preview(url: str) -> None:
    names = "\n".join(f"Product {i}" for i in range(15))
    for what, address in [("schedule", url), ("hints", f"{url}hints")]:
        plans, pages = [], []
        for _ in range(REPEATS):
            plans.append(run(PLAN).seconds)
            start = time.perf_counter()
            fetch(address, treatments=names, subjects=90)
            pages.append(time.perf_counter() - start)
        ratio = statistics.median(pages) / statistics.median(plans)
        report(f"{what} for 15 × 90 / plan 15 6", ratio, 1)


def visit(url: str, number: int) -> bool:
    """Two requests: a schedule and its download. Whether both held this user's names alone."""
    t = 3 + number % 4
    names = "\n".join(f"User{number}x{i}" for i in range(t))
    page = fetch(url, treatments=names, subjects=2 * t * (1 + number % 3))
    kept = re.search(rb'name="kept" value="(.*?)"', page)[1].decode()
    file = fetch(f"{url}download", kept=kept, format="json")
    return all(set(re.findall(rb"User(\d+)x", each)) == {b"%d" % number} for each in (page, file))


def crowd(url: str, pid: int) -> None:
    outcomes, memory = [], []
    with ThreadPoolExecutor(USERS) as users:
        for batch in range(REQUESTS // 100 + 1):  # the first batch starts the workers
            outcomes += users.map(visit, [url] * 50, range(50 * batch, 50 * batch + 50))
            memory.append(megabytes(pid))
    report(f"visits with another's data, {USERS} users at once", outcomes.count(False), 0)
    detail = f"({memory[0]:.0f} MB, then {memory[-1]:.0f} MB)"
    report(f"memory after / before {REQUESTS:,} requests", memory[-1] / memory[0], 1.1, detail)


if __name__ == "__main__":
    start_up()
    with serving() as (address, server, _):
        preview(address)
        crowd(address, server)
