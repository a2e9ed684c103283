"""Sharing independent jobs between this process and others on the spare cores.

multiprocessing would run a script without a main guard again, and its pools cannot be stopped at once. So a worker here
is a fresh Python that reads jobs from a pipe. It is only ever a help: whatever it fails to do is done in this process.

joblib idles this process and starts one more, so on two cores it took 1.2 to 1.5 times the work and at least 1.5 times
the memory. Its workers also print a traceback at a Ctrl-C while they start.
"""

import io
import os
import pickle
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import IO, Any, TypeVar

from fbilib.progress import counter

Job = TypeVar("Job")
Result = TypeVar("Result")

_PATIENCE = 0.5  # seconds; work that ends sooner starts no process
_MOST_CORES = 8  # each worker takes about 150 MB
_BATCHES = 16  # that a worker could take of its share of the jobs left; sending them one by one would be slow
_START = (
    "import pickle, sys; sys.path = pickle.load(sys.stdin.buffer); from fbilib.survey.parallel import _serve; _serve()"
)


def cores() -> int:
    """Those that this process may use, or as many as the environment variable FBILIB_CORES says."""
    if (asked := os.environ.get("FBILIB_CORES", "")).isdecimal():
        return max(int(asked), 1)
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, _MOST_CORES)


def for_each_group(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    progress: Callable[[str], None] | None = None,
    shared: Sequence[object] = (),
    alone: bool = False,
) -> list[Result]:
    """`work(job)` for each job, in order. The results are the same on any number of cores.

    Parameters
    ----------
    work : callable
        A function of fbilib's, which changes nothing but what it returns.
    jobs : sequence
    progress : callable, optional
        Is told now and then how many are done.
    shared : sequence
        Objects that many jobs or results hold. Each travels once, and a result holds the original.
    alone : bool
        Use no other process.
    """
    if len(jobs) < 2:
        return [work(job) for job in jobs]
    from threadpoolctl import threadpool_limits

    embedded = not Path(sys.executable or "").name.lower().startswith("python")
    team = _Team(work, jobs, shared, workers=0 if alone or embedded else min(cores(), len(jobs)) - 1)
    try:
        # The threads of linear algebra would compete with the workers, and their number can move a sum's last digit.
        with threadpool_limits(1), counter("groups", len(jobs), progress) as count:
            team.start()  # only now, as a Ctrl-C is lost while threadpoolctl looks through the libraries
            while len(team.results) < len(jobs):
                if places := team.take(1):
                    team.results[places[0]] = work(jobs[places[0]])
                else:
                    time.sleep(0.01)
                count(len(team.results))
    finally:
        team.stop()
    return [team.results[place] for place in range(len(jobs))]


class _Team:
    """The jobs left, and for each worker a thread that keeps it busy."""

    def __init__(self, work: Callable[[Any], Any], jobs: Sequence[Any], shared: Sequence[object], workers: int) -> None:
        self._work, self._jobs = work, jobs
        self._shared = list({id(each): each for each in shared}.values())
        self._left = deque(range(len(jobs)))
        self.results: dict[int, Any] = {}
        self._stopped = Event()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._threads = [Thread(target=self._employ, daemon=True) for _ in range(workers)]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopped.set()
        for process in self._processes:
            process.kill()
        for thread in filter(Thread.is_alive, self._threads):
            thread.join()

    def take(self, most: int) -> list[int]:
        """The places of some jobs that nobody else will do."""
        places = []
        with suppress(IndexError):
            for _ in range(most):
                places.append(self._left.popleft())
        return places

    def _employ(self) -> None:
        if self._stopped.wait(_PATIENCE) or not self._left:
            return
        command = [sys.executable, "-P", "-c", _START]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        # A job that failed there fails again here, where the user can see why.
        with suppress(Exception), subprocess.Popen(command, **pipes) as process:
            self._processes.append(process)
            try:
                if not self._stopped.is_set():
                    self._converse(_Pipe(process.stdout, process.stdin))
            finally:
                process.kill()

    def _converse(self, pipe: "_Pipe") -> None:
        pipe.send(sys.path)
        pipe.send((self._work, self._shared))
        if pipe.receive() != __file__:  # it has found another copy of fbilib
            return
        pipe.shared = self._shared
        while places := self.take(len(self._left) // (_BATCHES * (len(self._threads) + 1)) + 1):
            try:
                pipe.send([self._jobs[place] for place in places])
                self.results.update(zip(places, pipe.receive()))
            except Exception:
                self._left.extend(places)
                raise


class _Pipe:
    """Objects to and from another process. One of the `shared` ones travels as its place in that list."""

    def __init__(self, incoming: IO[bytes] | None, outgoing: IO[bytes] | None) -> None:
        assert incoming and outgoing
        self._incoming, self._outgoing = incoming, outgoing
        self.shared: list[object] = []

    def send(self, message: object) -> None:
        places = {id(each): place for place, each in enumerate(self.shared)}

        class Pickler(pickle.Pickler):
            def persistent_id(self, each: object) -> int | None:
                return places.get(id(each))

        whole = io.BytesIO()
        Pickler(whole, pickle.HIGHEST_PROTOCOL).dump(message)
        self._outgoing.write(whole.getbuffer())
        self._outgoing.flush()

    def receive(self) -> Any:
        shared = self.shared

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, place: int) -> object:
                return shared[place]

        return Unpickler(self._incoming).load()


def _serve() -> None:
    """A worker's life, which ends when its pipe closes."""
    from threadpoolctl import threadpool_limits

    pipe = _Pipe(sys.stdin.buffer, sys.stdout.buffer)
    sys.stdout = sys.stderr
    work, pipe.shared = pipe.receive()
    pipe.send(__file__)
    with threadpool_limits(1):
        while True:
            pipe.send([work(job) for job in pipe.receive()])
