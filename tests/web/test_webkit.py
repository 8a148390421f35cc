"""The page in WebKit, Safari's engine, which restores a form on Back with its hidden fields."""

import json
import os
import re
import signal
import socket
import subprocess
import time
import urllib.request

import pytest

_fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open


def soon(attempt):
    """What `attempt` gives, once that is something."""
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        try:
            if found := attempt():
                return found
        except OSError:
            pass
        time.sleep(0.1)
    pytest.fail("WebKit did not get there")


@pytest.fixture
def webkit(program, tmp_path):
    """A function that sends one WebDriver command to a browser on a virtual screen."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [program("xvfb-run"), "-a", program("WebKitWebDriver"), f"--port={port}"]

    def send(path, **body):
        with _fetch(f"http://127.0.0.1:{port}/{path}", json.dumps(body).encode()) as answer:
            return json.load(answer)["value"]

    home = os.environ | {"HOME": str(tmp_path)}
    with subprocess.Popen(command, env=home, start_new_session=True) as driver:
        try:
            session = soon(lambda: send("session", capabilities={}))["sessionId"]
            yield lambda path, **body: send(f"session/{session}/{path}", **body)
        finally:
            os.killpg(driver.pid, signal.SIGTERM)


def test_a_second_study_after_back_gets_its_own_draw(webkit, server):
    def script(text):
        return webkit("execute/sync", script=text, args=[])

    def made():
        script("document.getElementById('go').click()")
        soon(lambda: script("return document.readyState == 'complete' && !!window.result"))
        shown = script("return document.body.textContent")
        webkit("back")
        soon(lambda: script("return document.readyState == 'complete' && !!window.go"))
        return re.search("L-[0-9A-F-]{9}", shown)[0]

    entries = "treatments.value = 'Drug,Placebo'; subjects.value = 8; blind.value = 'serving';"
    webkit("url", url=server.url)
    ids = []
    for _ in range(3):
        script(f"with (document.getElementById('form').elements) {{ {entries} }}")
        ids.append(made())
    assert len(set(ids)) == 3
