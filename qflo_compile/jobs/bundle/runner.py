"""Run tasks in this process, on local worker processes or on a Dask cluster, and yield their results in order."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from qflo_compile.base.errors import InputError, import_extra
from qflo_compile.base.progress import Progress
from qflo_compile.version import __version__

__all__ = ["Progress", "run_tasks"]

_Context = TypeVar("_Context")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_WORTH_STARTING_WORKERS = 2.0  # Seconds of work in this process, about what starting the others costs.
_QUEUED_PER_WORKER = 4
_CONNECT_SECONDS = 10
_END = object()

_worker_function: Callable[[Any], Any]


def run_tasks(
    function: Callable[[_Context, _Task], _Result],
    context: _Context,
    tasks: Iterable[_Task],
    *,
    workers: int | None = None,
    scheduler: Any = None,
) -> Generator[_Result, None, None]:
    """Yield ``function(context, task)`` for each task, in order, holding only a few tasks at a time.

    Args:
        function: A module-level function. A task may run twice if a worker dies.
        context: What all tasks share. It is sent to each worker once.
        tasks: Read lazily.
        workers: Local processes. By default all cores, once the work has proved long enough to need them.
        scheduler: A Dask scheduler's address or a ``dask.distributed.Client``, to run there instead.
    """
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, got {workers}")
    if workers is not None and scheduler is not None:
        raise InputError("give workers or scheduler, not both: a cluster has its own workers")
    bound = partial(function, context)
    if scheduler is not None:
        results = _on_cluster(bound, tasks, scheduler)
        next(results)  # Connects, so that a wrong address is refused before the caller has changed anything.
        return results
    return _locally(bound, iter(tasks), workers)


def _locally(
    function: Callable[[Any], _Result], tasks: Iterator[Any], workers: int | None
) -> Generator[_Result, None, None]:
    import loky

    processes = workers or loky.cpu_count()
    # The first task always runs here, so that workers find numba's cache filled rather than all compiling at once.
    switch_at = time.monotonic() + (0 if workers else _WORTH_STARTING_WORKERS)
    for task in tasks:
        yield function(task)
        if processes > 1 and time.monotonic() >= switch_at:
            break
    if (following := next(tasks, _END)) is _END:
        return
    single_threaded = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    pool = loky.ProcessPoolExecutor(
        processes, initializer=_start_worker, initargs=(function, os.getpid()), env=single_threaded
    )
    try:
        yield from _in_order(partial(pool.submit, _run_in_worker), chain([following], tasks), lambda: processes)
    except loky.BrokenProcessPool as error:
        raise InputError("a worker process was killed, perhaps for lack of memory; try fewer --workers") from error
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(function: Callable[[Any], Any], parent: int) -> None:
    global _worker_function
    _worker_function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    """Leave no worker behind when the parent is killed outright. Only POSIX hands an orphan to another parent."""
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _run_in_worker(task: Any) -> Any:
    return _worker_function(task)


def _on_cluster(function: Callable[[Any], _Result], tasks: Iterable[Any], scheduler: Any) -> Generator[Any, None, None]:
    distributed = import_extra("distributed", extra="clusters", purpose="running on a scheduler")
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"no Dask scheduler answers at {scheduler} ({error}); start one with `dask scheduler`"
                ) from error
            stack.enter_context(client)
        yield None
        # A task's result, unlike scattered data, is made again if the worker that holds it dies.
        shared = client.submit(partial(_same_release, function, __version__), key=_key("job"))

        def submit(task: Any) -> Any:
            return client.submit(partial(_apply, task), shared, key=_key("task"))

        try:
            yield from _in_order(submit, tasks, lambda: max(1, sum(client.nthreads().values())))
        except distributed.KilledWorker as error:
            raise InputError("a task killed several Dask workers in turn, perhaps for lack of memory") from error


def _key(kind: str) -> str:
    return f"qflo-{kind}-{os.urandom(16).hex()}"


def _same_release(function: Callable[[Any], Any], version: str) -> Callable[[Any], Any]:
    if version != __version__:
        raise InputError(f"a worker has qflo {__version__} but this is {version}; install the same release on all")
    return function


def _apply(task: Any, function: Callable[[Any], Any]) -> Any:
    return function(task)


def _in_order(submit: Callable[[Any], Any], tasks: Iterable[Any], workers: Callable[[], int]) -> Iterator[Any]:
    futures: deque[Any] = deque()
    for task in tasks:
        futures.append(submit(task))
        if len(futures) >= _QUEUED_PER_WORKER * workers():
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()
