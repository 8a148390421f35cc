"""Where tasks run: threads, local processes or a Dask cluster, behind one small interface."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, Protocol

import numpy as np

from vatican._errors import InputError
from vatican._limits import whole
from vatican._option_wording import flag
from vatican._search.tasks import Result, Task, run_task
from vatican._types import Ints

CONNECT_SECONDS = 5.0
_MOST_ON_WINDOWS = 61  # the processes that a pool can wait for there


class Workers(Protocol):
    losses: tuple[type[BaseException], ...]
    """What a future raises when its worker died, through no fault of the task."""

    def slots(self) -> int: ...

    def submit(self, task: Task) -> Future[Result]: ...

    def halt(self) -> None:
        """Ask the running tasks to return what they have."""

    def close(self) -> None: ...


def start(jobs: int | None, scheduler: str | None, *, processes: bool) -> Workers:
    if jobs is not None:
        jobs = whole(jobs, "The number of jobs", 1, 1024)
    if scheduler is not None:
        return Cluster(scheduler, jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (Processes if processes else Threads)(jobs or cores or 1)


class Threads:
    """The kernels release the GIL, so threads use every core, and they start at once."""

    losses: tuple[type[BaseException], ...] = ()

    def __init__(self, jobs: int) -> None:
        self._jobs, self._pool, self._halt = jobs, ThreadPoolExecutor(jobs), np.zeros(1, np.int64)

    def slots(self) -> int:
        return self._jobs

    def submit(self, task: Task) -> Future[Result]:
        return self._pool.submit(run_task, task, self._halt)

    def halt(self) -> None:
        self._halt[0] = 1

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class Processes:
    """A pool that is made anew when one of its processes dies."""

    losses: tuple[type[BaseException], ...] = (BrokenExecutor,)

    def __init__(self, jobs: int) -> None:
        self._jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
        self._context = multiprocessing.get_context("spawn")
        self._halt = self._context.RawValue(ctypes.c_int64)
        self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self._jobs, self._context, _set_up, (self._halt,))

    def slots(self) -> int:
        return self._jobs

    def submit(self, task: Task) -> Future[Result]:
        try:
            return self._pool.submit(_perform, task)
        except BrokenExecutor:
            self._pool.shutdown(wait=False)
            self._pool = self._new_pool()
            return self._pool.submit(_perform, task)

    def halt(self) -> None:
        self._halt.value = 1

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


_shared_halt: list[Ints] = []


def _set_up(halt: Any) -> None:
    """Leave Ctrl-C to the parent, which collects what was found, and never outlive it."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
    _shared_halt.append(np.frombuffer(halt, np.int64))


def _perform(task: Task) -> Result:
    return run_task(task, *_shared_halt)


class Cluster:
    """A dask.distributed scheduler, which itself hands a dead worker's tasks to another."""

    def __init__(self, address: str, jobs: int | None) -> None:
        try:
            import distributed
        except ModuleNotFoundError as error:
            raise InputError(
                f"{flag('--scheduler')} needs dask.distributed, which comes with the extra "
                '`cluster`. In a clone of vatican, run: pip install ".[cluster]"'
            ) from error
        dask: Any = distributed
        if not address.strip():
            raise InputError("Give the scheduler's address, such as tcp://127.0.0.1:8786.")
        try:
            self._client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with `dask "
                "scheduler`, and give the address that it prints."
            ) from error
        self.losses: tuple[type[BaseException], ...] = (dask.KilledWorker,)
        self._address, self._jobs = address, jobs
        self._pool = self._client.get_executor(pure=False)

    def slots(self) -> int:
        """Asked anew each time, since workers come and go. With none, one task waits for one."""
        if self._client.status != "running":
            raise self._gone()
        try:
            return self._jobs or max(1, sum(self._client.nthreads().values()))
        except OSError as error:
            raise self._gone() from error

    def _gone(self) -> InputError:
        return InputError(
            f"The Dask scheduler at {self._address} stopped answering. What was found is saved: "
            "start it again and repeat the command to go on."
        )

    def submit(self, task: Task) -> Future[Result]:
        future: Future[Result] = self._pool.submit(run_task, task)
        return future

    def halt(self) -> None:
        """A task on another machine cannot be stopped, but none is longer than a few seconds."""

    def close(self) -> None:
        self._client.close()
