"""What the commands `search` and `campaign` share: options, a progress line, and interruption."""

import contextlib
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator

import click

_LOG_EVERY = 10.0  # Seconds between progress lines that go to a file


def worker_options(command: Callable[..., None]) -> Callable[..., None]:
    seed = click.option("--seed", default=0, metavar="S", help="Sets the tasks' seeds: 0.")
    jobs = click.option(
        "--jobs", type=int, metavar="J", help="Tasks at once: by default all cores."
    )
    dask = click.option(
        "--scheduler", metavar="ADDRESS", help="Run the tasks on this Dask cluster."
    )
    return seed(jobs(dask(command)))


class Status:
    """One line on standard error: rewritten on a terminal, and now and then in a log."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._length = 0
        self._logged = time.monotonic()

    def __call__(self, line: str) -> None:
        if self._live:
            line = line[: shutil.get_terminal_size().columns - 1]
            click.echo(f"\r{line.ljust(self._length)}", nl=False, err=True)
            self._length = len(line)
        elif time.monotonic() > self._logged + _LOG_EVERY:
            self._logged = time.monotonic()
            click.echo(line, err=True)

    def clear(self) -> None:
        if self._length:
            click.echo(f"\r{' ' * self._length}\r", nl=False, err=True)
            self._length = 0


@contextlib.contextmanager
def watched() -> Iterator[Status]:
    """Show progress, and take SIGTERM (a batch system's time limit) as Ctrl-C."""
    status = Status()
    with contextlib.ExitStack() as stack:
        stack.callback(status.clear)
        if threading.current_thread() is threading.main_thread():
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, previous)
        try:
            yield status
        except KeyboardInterrupt:
            status.clear()
            click.echo("Interrupted. Every find is saved; repeat the command to go on.", err=True)
            raise click.exceptions.Exit(130) from None
