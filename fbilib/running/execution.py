"""Executing notebooks with papermill, side by side, on this environment's own kernel."""

import json
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from fbilib.errors import InputError, NotebookError
from fbilib.locations import SHIPPED
from fbilib.reports.article import Article
from fbilib.reports.figures import look_alike
from fbilib.reports.pages import Run
from fbilib.reports.record import Notebook, outputs_of, record_of
from fbilib.running.sources import article_of, is_ours, source_notebook, workings_of

_ARTICLE_CELL = (
    "# the article\n__import__('importlib').import_module('fbilib.reports.article').print_filled({!r}, globals())"
)


class Interrupted(NotebookError):
    """The user stopped the run, so nothing is known to be wrong."""


class Job(NamedTuple):
    notebook: Path
    parameters: Mapping[str, str]
    article: bool = False  # whether to fill in the one beside the notebook, if there is one


class _Execution:
    """One notebook's execution, which knows the cell that it has reached."""

    def __init__(self, name: str, job: Job) -> None:
        self.name, self.path = name, job.notebook
        # Someone's own notebook runs in its folder, as in JupyterLab. A file that a parameter names is still found.
        self.folder = None if is_ours(self.path) else self.path.parent
        self.parameters = {
            key: os.path.abspath(value) if self.folder and os.path.isfile(value) else value
            for key, value in job.parameters.items()
        }
        self.article = article_of(self.path) if job.article else None
        self.place, self.injected = "", 0
        self.manager: Any = None
        self.stopped = False

    def __call__(self) -> Run:
        run = self

        class OwnKernel(AsyncKernelManager):
            """With no folders to search, "python3" can only mean this interpreter's ipykernel."""

            def __init__(self, **options: Any) -> None:
                super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
                run.manager = self

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                await super().start_kernel(**options | {"cwd": run.folder, "env": _environment(run.path)})

        source = nbformat.reads(json.dumps(source_notebook(self.path)), as_version=4)
        if self.article:
            source.cells.append(nbformat.v4.new_code_cell(_ARTICLE_CELL.format(str(self.article))))
        try:
            notebook = papermill.execute_notebook(
                source,
                None,
                parameters=dict(self.parameters),
                kernel_name="python3",
                language="python",
                progress_bar=False,
                kernel_manager_class=OwnKernel,
                on_cell_execute=self._reached,
                extra_arguments=["--HistoryManager.enabled=False", "--log-level=CRITICAL"],
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            if error.ename == InputError.__name__:
                raise InputError(f"{self.name}: {error.evalue}") from error
            raise NotebookError(f"{self.name} failed {self.place}: {error.ename}: {error.evalue}") from error
        except RuntimeError as error:  # the kernel died, or never started
            raise NotebookError(f"{self.name} failed {self.place or 'at its start'}: {error}") from error
        finally:
            place, self.place = self.place, ""
        # papermill takes a cell that exits with status 0 for success.
        if not (record := record_of(notebook)):
            raise NotebookError(
                f"{self.name} stopped {place}, before it had reported its finding with study.finish or conclude."
            )
        for line in _warnings(notebook):
            print(f"{self.name}: {line}", file=sys.stderr, flush=True)
        notebook.metadata.papermill.pop("input_path")  # which holds the whole source
        if not self.parameters:
            _keep_stored_pictures(notebook, source_notebook(self.path))
        article = None
        if self.article:
            printed = next(output for output in notebook.cells.pop().outputs if output.get("name") == "stdout")
            article = Article(**json.loads(printed.text))
            record.problems = record.problems or article.problems(record.claims)
        return Run(notebook, record, None if record.problems else article, workings_of(self.path))

    def _reached(self, cell: Any, cell_index: int) -> None:
        if self.stopped:
            raise RuntimeError("interrupted")
        if "injected-parameters" in cell.metadata.get("tags", ()):  # papermill's cell is not in the user's count
            self.injected = 1
        self.place = f"in cell {cell_index + 1 - self.injected} ({cell.source.strip().splitlines()[0][:60]})"

    def stop(self) -> None:
        self.stopped = True
        if process := getattr(getattr(self.manager, "provisioner", None), "process", None):
            process.kill()


def _keep_stored_pictures(fresh: Notebook, stored: Notebook) -> None:
    """Another processor shades a pixel or two differently, and a report should not move unless a result does."""
    pictures = ([out["data"] for out in outputs_of(it) if "image/png" in out.get("data", ())] for it in (fresh, stored))
    for new, old in zip(*pictures):
        if look_alike(new["image/png"], "".join(old["image/png"])):
            new["image/png"] = "".join(old["image/png"])


def _warnings(notebook: Notebook) -> list[str]:
    errors = (output["text"] for output in outputs_of(notebook) if output.get("name") == "stderr")
    lines = "".join(errors).splitlines()
    return list(dict.fromkeys(line for line in lines if "Warning: " in line))


def _environment(notebook: Path) -> dict[str, str]:
    """A notebook imports the `workings` beside it, or else ours."""
    folders = [str(notebook.parent), os.environ.get("PYTHONPATH", ""), str(SHIPPED / "notebooks")]
    becomes_a_page = {"FBILIB_PAGE": "1"}  # so that print(analysis) shows no woman's record
    return os.environ | becomes_a_page | {"PYTHONPATH": os.pathsep.join(filter(None, folders))}


def _as_completed(futures: Iterable[Future]) -> Iterator[Future]:
    """It polls, because Ctrl-C cannot interrupt an endless wait on Windows."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, timeout=0.5, return_when=FIRST_COMPLETED)
        yield from done


def execute(jobs: Mapping[str, Job]) -> dict[str, Run]:
    """Run the jobs, which messages call by their keys. The first failure, or an interrupt, stops them all."""
    # One thread a kernel: the notebooks share the cores, and sums come out the same on every run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    runs = [_Execution(name, job) for name, job in jobs.items()]
    done, start = {}, time.monotonic()
    print(f"Running {', '.join(jobs)}", file=sys.stderr, flush=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        futures = {pool.submit(run): run for run in runs}
        try:
            for future in _as_completed(futures):
                name = futures[future].name
                done[name] = future.result()
                print(
                    f"[{len(done)}/{len(runs)}] {name} done at {time.monotonic() - start:.0f} s",
                    file=sys.stderr,
                    flush=True,
                )
        except KeyboardInterrupt:
            going = "; ".join(f"{run.name} {run.place}" for run in runs if run.place)
            raise Interrupted(
                f"Interrupted: {going or 'no notebook had reached a cell'}. No report was written."
            ) from None
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for run in runs:
                run.stop()
    return {name: done[name] for name in sorted(done)}
