"""The pages as a browser sees them."""

import html
import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from naive import naive_counts

import vatican

NAMES = ["<script>x()</script>", "50% & up", "茶", '"=1+1"', "007"]
PROBE = """<script>
const cells = row => [...row.cells].map(cell => cell.innerText);
const all = selector => [...document.querySelectorAll(selector)];
document.title = JSON.stringify({
  rows: all(".schedule tbody tr").map(cells),
  colours: all(".schedule td[class]").map(c => [c.innerText, getComputedStyle(c).backgroundColor]),
  maps: all(".map").map(map => [...map.rows].slice(1).map(row => cells(row).slice(1))),
  efficiency: all(".efficiency tr").map(cells),
  cards: all(".card").map(card => [...card.querySelectorAll("h2, .given")].map(c => c.innerText)),
  scripts: document.scripts.length,
  overflow: document.documentElement.scrollWidth > innerWidth,
});
</script>"""


@pytest.fixture
def chromium(program, folder):
    def start(*arguments):
        flags = [
            *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
            *("--disable-background-networking", "--disable-component-update"),
            "--host-resolver-rules=MAP * ~NOTFOUND",  # offline
            f"--user-data-dir={folder / 'profile'}",
            *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
        ]
        command = [program("chromium"), *flags, *arguments]
        return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()

    return start


def seen(chromium, name):
    page = Path(name).read_text(encoding="utf-8")
    assert not re.search(r"https?:|src=|href=|url\(|@import", page)
    probe = Path("probe.html").absolute()
    probe.write_text(page.replace("</body>", PROBE + "</body>"), encoding="utf-8")
    title = re.search("<title>(.*?)</title>", chromium("--dump-dom", probe.as_uri()))[1]
    return json.loads(html.unescape(title))


def test_the_page_of_a_schedule(chromium):
    made = vatican.schedule(NAMES, 10, seed=1)
    vatican.export(made, "a.html")
    page = seen(chromium, "a.html")
    assert {row[0]: tuple(row[2:]) for row in page["rows"]} == made.assignments
    assert (
        len({tuple(pair) for pair in page["colours"]}) == len({c for _, c in page["colours"]}) == 5
    )
    assert len(page["maps"]) == 4
    for lag, cells in enumerate(page["maps"], 1):
        counts = naive_counts(made.rows, lag)
        assert cells == [["" if x == y else str(counts[x, y]) for y in range(5)] for x in range(5)]
    assert page["efficiency"][2] == ["2 periods", "0.861", "0.666", "0.869"]
    assert (page["scripts"], page["overflow"]) == (1, False)


def test_cards(chromium):
    made = vatican.extend(vatican.schedule(NAMES, 10, seed=1), dropped="S04", add=1)
    vatican.export(made, "a.cards.html")
    expected = [[f"Subject {s}", *row] for s, row in made.assignments.items() if s != "S04"]
    assert seen(chromium, "a.cards.html")["cards"] == expected


def test_a_wide_page_prints_every_column(chromium, program, folder):
    vatican.export(vatican.build(22, 1), "a.html")
    chromium("--print-to-pdf=a.pdf", (folder / "a.html").as_uri())
    text = subprocess.run(
        [program("pdftotext"), "a.pdf", "-"], capture_output=True, check=True
    ).stdout
    assert b"Period 22" in text
