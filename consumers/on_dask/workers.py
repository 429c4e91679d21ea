"""The workers of a Dask cluster, as a pool for a job's tasks."""

import logging
import os
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from thi_stream.errors import Error, InputError, quoted, visible
from thi_stream.extras import optional
from thi_stream.large import Room
from thi_stream.options import IndexOptions

from ..log import log
from ..run.signals import Stop

RETRIES = 3
CONNECT_SECONDS = 5
WAIT_SECONDS = 0.1
WORKER_CHECK_SECONDS = 3.0
"""While no result comes, the scheduler is asked this often whether it has a worker."""
TASKS_A_WORKER = 2
"""So many tasks are under way for each worker, and one more, where their results are taken in order."""


@contextmanager
def connected(address: str, options: IndexOptions, stop: Stop | None = None) -> Iterator["Workers"]:
    """The workers of the scheduler at `address`, or of a cluster on loopback with one for each core."""
    with ExitStack() as stack:
        client = _client(address, replace(options, threads=None).thread_count, stack)
        yield Workers(client, Stop() if stop is None else stop)


def _client(address: str, workers: int, stack: ExitStack) -> Any:
    distributed = optional("distributed", "dask")
    if address == "local":
        settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL, "memory_limit": 0}
        quiet = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
        cluster = distributed.LocalCluster(n_workers=workers, threads_per_worker=1, scheduler_kwargs=quiet, **settings)
        return stack.enter_context(distributed.Client(stack.enter_context(cluster)))
    try:
        return stack.enter_context(distributed.Client(address, timeout=CONNECT_SECONDS))
    except (OSError, ValueError) as error:
        kind = InputError if isinstance(error, ValueError) else Error
        raise kind(
            f"cannot reach a Dask scheduler at {quoted(address)}: {error}. Check the address, or use `dask` local."
        ) from None


class Workers:
    """A `TaskPool` on a Dask client. No task depends on another in Dask's eyes, so it keeps no chain of them."""

    def __init__(self, client: Any, stop: Stop) -> None:
        self.size = 1
        self._client = client
        self._stop = stop
        self._ended: queue.SimpleQueue[None] = queue.SimpleQueue()
        """Gets an item whenever a task ends, to cut a wait short."""
        self._check_workers_at = time.monotonic() + WORKER_CHECK_SECONDS
        self._lacks_workers = False

    @property
    def tasks_ahead(self) -> int:
        return TASKS_A_WORKER * self.size + 1

    def can_reach(self, room: Room) -> bool:
        """Wait for a worker, and tell whether all see the room's folder by the same path."""
        mark = room.new_path()
        mark.touch()
        first_sees_it = self.first_done([self.submit(os.path.isfile, str(mark))])[1]
        self._count_workers()
        others_see_it = self._client.run(os.path.isfile, str(mark), on_error="ignore").values()
        mark.unlink()
        return bool(first_sees_it and all(others_see_it))

    def require_reach(self, room: Room) -> None:
        if not self.can_reach(room):
            raise InputError(
                f"a Dask worker does not see the files in {visible(str(room.new_path().parent.parent))}. "
                "Set `temp_dir` to a folder that this machine and all workers reach by the same path."
            )

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        name = getattr(function, "func", function).__name__.strip("_")
        # As one object that Dask does not look into; the scheduler keeps it, so it outlives any worker.
        task = partial(function, *arguments)
        future = self._client.submit(task, key=f"{name}-{uuid.uuid4().hex}", retries=RETRIES)
        future.add_done_callback(lambda _: self._ended.put(None))
        return future

    def first_done(self, futures: Collection[Any]) -> tuple[Any, Any]:
        """Wait for any of these tasks, however long it takes, unless a stop is asked for."""
        while not self._stop:
            if done := self.poll(futures):
                return done
        raise SystemExit(128 + (self._stop.signal or 0))  # the job is cut short, with nothing to save yet

    def poll(self, futures: Collection[Any]) -> tuple[Any, Any] | None:
        """The future and the result of any of these tasks that has ended, after one short wait at most."""
        if not any(future.done() for future in futures):
            with suppress(queue.Empty):
                self._ended.get(timeout=WAIT_SECONDS)
        if time.monotonic() >= self._check_workers_at:
            self._count_workers()
        for future in futures:
            if future.done():
                return future, self._result(future)
        return None

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        running: deque[Any] = deque()
        for item in items:
            running.append(self.submit(function, item))
            if len(running) >= self.tasks_ahead:
                yield self.first_done([running.popleft()])[1]
        while running:
            yield self.first_done([running.popleft()])[1]

    def _result(self, future: Any) -> Any:
        try:
            result = future.result()
        except Error:
            raise
        except Exception as error:
            raise Error(
                f"a Dask task failed for good: {error!r}. Workers need this release of thi-stream, and those that "
                "join later must reach `temp_dir` too."
            ) from None
        future.release()  # its files may now be removed, so Dask must not run it again
        return result

    def _count_workers(self) -> None:
        """Ask the scheduler for its workers. One with none keeps its tasks until one joins, and says nothing."""
        self._check_workers_at = time.monotonic() + WORKER_CHECK_SECONDS
        if self._client.status != "running":
            return
        try:
            threads = sum(self._client.nthreads().values())
        except OSError:  # if the scheduler is gone, the task fails and says so
            return
        if threads and self._lacks_workers:
            log.info("the Dask scheduler has a worker now")
        elif not threads and not self._lacks_workers:
            log.warning(
                "the Dask scheduler has no workers, so the run waits. "
                "Start one with the command dask worker ADDRESS, or use `dask` local."
            )
        self._lacks_workers = not threads
        self.size = max(threads, 1)
