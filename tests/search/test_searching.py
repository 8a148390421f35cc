import csv
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import wait

import pytest
from naive import naive_k

import vatican
from vatican._search import task_loop
from vatican._search.cell_search import CellSearch
from vatican._search.symmetry_ranking import Scope
from vatican._search.tasks import Result

COMMAND = [sys.executable, "-c", "from vatican._cli import main; main()"]


def test_a_find_is_written_and_shows_in_plan_at_once(run, folder):
    assert vatican.plan(33, 4, k=2).status == "open"
    result = run("search", 33, 4, "-k", 2, "-o", "design.csv")
    assert result.exit_code == 0
    assert "Found a Roman-" in result.stdout
    with (folder / "design.csv").open(encoding="utf-8-sig") as file:
        assert naive_k([row[1:] for row in csv.reader(file)][1:]) >= 2
    assert "your " in vatican.plan(33, 4, k=2).reason


def test_one_job_and_one_seed_give_one_find():
    first, again, other = (vatican.search(15, 5, seed=seed, jobs=1) for seed in (3, 3, 4))
    assert first.find == again.find != other.find
    assert naive_k(first.design.rows) == 14


def test_json_and_replay(run, folder):
    report = json.loads(run("search", 17, 4, "--json").stdout)
    assert (report["outcome"], naive_k(report["rows"])) == ("found", 16)
    assert run("search", "--replay", report["path"]).exit_code == 0
    report["find"]["found"]["seed"] += 1
    (folder / "other.json").write_text(json.dumps(report["find"]))
    result = run("search", "--replay", "other.json")
    assert result.exit_code == 1
    assert "do not lead to" in result.stderr


def test_out_of_time_is_not_non_existence_and_goes_on(run):
    def issued():
        cell = CellSearch(29, 3, 28, 0)
        return sum(a["issued"] for a in json.loads(cell.journal.read_text())["approaches"].values())

    result = run("search", 29, 3, "--seconds", 0.2, "--jobs", 1)
    assert result.exit_code == 1
    assert "Out of time" in result.stdout
    assert "Ruled out" not in result.stdout
    before = issued()
    assert vatican.search(29, 3, seconds=0.2).outcome == "out of time"
    assert issued() > before


def test_an_exhausted_search_names_its_classes(run):
    result = run("search", 9, 2, "--group", "Z3 x Z3", "--fold", 2)
    assert result.exit_code == 1
    assert result.stdout.count("no Vatican 2-fold pseudoterrace for Z3 x Z3 under") == 2
    assert "Nothing is claimed" in result.stdout


def test_a_class_is_ruled_out_only_when_every_part_is_done_across_runs():
    def resumed():
        cell = CellSearch(17, 2, 16, 0, ["backtrack"], Scope("Z17", 2))
        cell.resume()
        return cell

    cell = resumed()
    lost, halted, long, unanswered = (cell.next_task() for _ in range(4))
    while task := cell.next_task():
        cell.record(task, Result(1, exhausted=True))
    cell.record(lost, None)
    cell.record(halted, Result(7))
    cell.record(long, Result(long.steps))
    assert cell.ruled_out == []
    cell.save()
    cell = resumed()
    again = list(iter(cell.next_task, None))
    assert [task.seed for task in again] == [t.seed for t in (lost, halted, long, unanswered)]
    assert again[2].steps > long.steps
    for task in again:
        assert not cell.over
        cell.record(task, Result(1, exhausted=True))
    assert cell.over
    assert len(cell.ruled_out) == 1


def test_a_resumed_search_repeats_no_seed():
    seeds = []
    for _ in range(2):
        cell = CellSearch(23, 3, 22, 0, ["beam"])
        cell.resume()
        seeds += [cell.next_task().seed for _ in range(5)]
        cell.save()
    assert len(set(seeds)) == 10


def test_a_damaged_journal_is_a_notice(run):
    journal = CellSearch(17, 4, 16, 0).journal
    journal.parent.mkdir()
    journal.write_text("[")
    result = run("search", 17, 4)
    assert result.exit_code == 0
    assert "starts afresh" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_an_interrupted_campaign_keeps_its_finds():
    """Roman-2 comes at once at this size, and Vatican never."""
    with subprocess.Popen(
        [*COMMAND, "campaign", "35", "2", "--jobs", "1"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert any(line.startswith("(35, 2): Roman") for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)  # As Ctrl-C does: the workers get it too.
        rest = process.stderr.read()
    assert "repeat the command" in rest
    assert "Traceback" not in rest
    assert process.returncode == 130
    assert vatican.plan(35, 2, k=2).status == "buildable"
    assert CellSearch(35, 2, 34, 0).journal.exists() or CellSearch(35, 2, 2, 0).journal.exists()


def test_a_batch_systems_signal_is_taken_as_ctrl_c(run, monkeypatch):
    monkeypatch.setattr(
        task_loop, "wait", _once(lambda futures: signal.raise_signal(signal.SIGTERM))
    )
    assert run("search", 29, 3).exit_code == 130
    assert CellSearch(29, 3, 28, 0).journal.exists()


def _once(disturb):
    """A `wait` that is disturbed the first time."""
    pending = [disturb]

    def disturbed(futures, *arguments):
        if pending:
            pending.pop()(futures)
        return wait(futures, *arguments)

    return disturbed


def test_a_find_in_hand_at_ctrl_c_is_kept(monkeypatch):
    def interrupt(futures):
        wait(futures)
        raise KeyboardInterrupt

    monkeypatch.setattr(task_loop, "wait", _once(interrupt))
    with pytest.raises(KeyboardInterrupt):
        vatican.search(17, 4, jobs=1)
    assert len(list(vatican.Find.user_folder().glob("t17-ell4-*.json"))) == 1


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("search", 2, "Give T"),
        ("search 65 2", 2, "at most 64"),
        ("search 9 101", 2, "at most 100"),
        ("search 9 2 -k 9", 2, "k cannot be 9"),
        ("search 9 2 --seconds 0", 2, "positive"),
        ("search 9 2 --seconds nan", 2, "positive"),
        ("search 9 2 --seed -1", 2, "at least 0"),
        ("search 9 2 --jobs 0", 2, "at least 1"),
        ("search 9 2 --method guess", 2, "Choose from beam"),
        ("search 9 2 --group Z8", 2, '"Z3 x Z3"'),
        ("search 9 2 --fold 3", 2, "must divide"),
        ("search 15 3 --fold 3", 2, "no such automorphisms"),
        ("search 9 2 -o missing/d.csv", 2, "does not exist"),
        ("search 3 3", 1, "cyclic orders"),
        ("campaign 9-7 2", 2, "Cannot read"),
        ("campaign 9 0-2", 2, "at least 1"),
    ],
)
def test_bad_requests(run, folder, arguments, status, message):
    result = run(*arguments.split())
    assert result.exit_code == status
    assert message in " ".join(result.stderr.split())


@pytest.mark.parametrize("arguments", [["search", "9", "2"], ["campaign", "9", "2"]])
def test_without_numba_it_says_what_to_install(arguments):
    code = "import sys; sys.modules['numba'] = sys.modules['llvmlite'] = None; " + COMMAND[2]
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 2
    assert 'pip install ".[search]"' in done.stderr
