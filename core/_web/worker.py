"""A process of the pool: it reads jobs on standard input, and answers on standard output."""

import contextlib
import faulthandler
import itertools
import os
import pickle
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vatican._errors import VaticanError
from vatican._fronts import worded_for
from vatican._limits import narrowed
from vatican._web import downloads, hints, limits, questions, results
from vatican._web.outcomes import Outcome, Refusal
from vatican._web.submission import Submission

JOBS: dict[str, Callable[..., Outcome]] = {
    "hints": hints.hints,
    "result": results.result,
    "reveal": results.for_the_key_holder,
    "download": downloads.download,
}

# A process retires after this much, which hands back whatever its caches and the allocator hold.
_MOST_JOBS = 500
_MOST_BYTES = 400_000_000


def perform(job: str, *arguments: Any) -> tuple[Outcome, str]:
    """The outcome, and for the log where a fault arose. Its message may hold data, so is left."""
    try:
        with worded_for("page"), narrowed(treatments=limits.TREATMENTS, cells=limits.CELLS):
            return JOBS[job](*arguments), ""
    except VaticanError as error:
        return questions.refusal(error), ""
    except MemoryError:
        return Refusal(message="That needs more memory than this page allows. Ask for less."), ""
    except Exception as fault:  # noqa: BLE001 - the user is told, and the process goes on
        frames = traceback.extract_tb(fault.__traceback__)
        where = " < ".join(f"{Path(f.filename).name}:{f.lineno}" for f in reversed(frames))
        message = f"A fault in vatican stopped the work ({type(fault).__name__}). Please report it."
        return Refusal(message=message, status=500), f"{type(fault).__name__} at {where}"


def _confine() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's, which stops this
    warnings.simplefilter("ignore")  # results carry their own notes
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (limits.MEMORY_BYTES,) * 2)


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return 0
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def main() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a plugin may print
    _confine()
    most_bytes = max(_MOST_BYTES, _peak_bytes())  # It may have inherited the server's peak.
    rehearsal = Submission.blank("schedule").with_values({"treatments": "2", "subjects": "2"})
    perform("result", rehearsal)  # which imports what most requests need, before one comes
    with contextlib.suppress(EOFError, BrokenPipeError):
        for done in itertools.count(1):
            job = pickle.load(sys.stdin.buffer)
            # The pool stops a job that runs over, unless the server itself was killed.
            faulthandler.dump_traceback_later(limits.SECONDS + 5, exit=True)
            answer = perform(*job)
            faulthandler.cancel_dump_traceback_later()
            pickle.dump((*answer, done >= _MOST_JOBS or _peak_bytes() > most_bytes), answers)
            answers.flush()
            del job, answer  # so that an idle process holds nobody's data


if __name__ == "__main__":
    main()
