"""The processes behind the page, and how it starts."""

import contextlib
import re
import socket
import subprocess
import sys
import time
import urllib.parse
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest

import vatican
from vatican._web import server as serving
from vatican._web.outcomes import ResultPage
from vatican._web.pool import Pool
from vatican._web.submission import Submission

# A construction that never answers for 7 treatments, and fails aloud for 9.
PLUGIN = """
import os, pathlib, time, vatican
def offers(t, max_ell):
    if t == 7:
        pathlib.Path(__file__).with_name("begun").touch()
        time.sleep(600)
    if t == 9:
        print("noise")
        os._exit(1)
    return ()
@vatican.hookimpl
def vatican_constructions():
    yield vatican.Construction(name="slow", source="a test", covers="nothing", offers=offers)
"""


def asking(treatments):
    return Submission.blank("schedule").with_values({"treatments": treatments, "subjects": "14"})


@pytest.fixture
def pool(tmp_path, monkeypatch):
    (tmp_path / "slow.py").write_text(PLUGIN)
    info = tmp_path / "slow-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: slow\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[vatican]\nslow = slow\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("VATICAN_PLUGINS", "slow")
    with contextlib.closing(Pool(2)) as made:
        yield made


def test_a_heavy_request_does_not_stall_the_others(pool, tmp_path):
    with ThreadPoolExecutor() as threads:
        heavy = threads.submit(pool.run, "result", asking("7"))
        while not (tmp_path / "begun").exists():
            assert not heavy.done()
            time.sleep(0.05)
        assert isinstance(pool.run("result", asking("2")), ResultPage)
        assert not heavy.done()
        pool.close()


def test_work_is_stopped_at_its_limit_and_a_dead_process_is_replaced(pool):
    assert "took over 0.5 seconds" in pool.run("result", asking("7"), seconds=0.5).message
    assert "was cut short" in pool.run("result", asking("9")).message
    assert isinstance(pool.run("result", asking("2")), ResultPage)


def test_many_at_once_each_get_their_own(server):
    def make(number):
        data = urllib.parse.urlencode({"treatments": f"Own{number}x,Other", "subjects": 4})
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(server.url, data.encode()) as response:
            return set(re.findall(r"Own(\d+)x", response.read().decode()))

    with ThreadPoolExecutor(20) as threads:
        assert list(threads.map(make, range(20))) == [{str(number)} for number in range(20)]


def test_it_listens_on_loopback_and_opens_the_browser(monkeypatch):
    opened, said = [], []

    def run_briefly(self):
        while not opened:
            time.sleep(0.01)
        self.task_dispatcher.shutdown()

    monkeypatch.setattr("webbrowser.open", opened.append)
    monkeypatch.setattr("waitress.server.BaseWSGIServer.run", run_briefly)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(serving, "PORT", port)
        vatican.serve(ready=said.append)
        with pytest.raises(vatican.InputError, match="Give another host or port"):
            vatican.serve(port=port)
    assert opened == said
    assert re.fullmatch(rf"http://127\.0\.0\.1:(?!{port}/)\d+/", said[0])


def test_the_server_itself_imports_no_mathematics():
    code = "import sys, vatican._cli.web, vatican._web.app; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_worker_does_not_retire_for_its_servers_peak_of_memory():
    script = """if True:
        from vatican._web.pool import Pool
        from vatican._web.submission import Submission
        peak = b"x" * 500_000_000
        del peak
        pool, job = Pool(1), Submission.blank("schedule")
        workers = set()
        for _ in range(3):
            pool.run("result", job)
            workers.add(pool._idle[0].child.pid)
        pool.close()
        print(len(workers))
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "1\n"
