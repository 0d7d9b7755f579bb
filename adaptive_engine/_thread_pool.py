"""Threads that answer blocks, for kernels that release the GIL and functions that wait."""

import queue
import threading

from adaptive_engine.oracles._pool import Pool
from adaptive_engine.oracles._queries import Query
from adaptive_engine.oracles._worker import Reply, Worker

_Outbox = queue.SimpleQueue[tuple[int, Reply | BaseException]]
_Inbox = queue.SimpleQueue[tuple[Worker, list[Query], _Outbox] | None]


class ThreadPool(Pool):
    """They share the driver's worker, so a state is built once. Each starts when first needed."""

    name = "threads"
    latency = 1e-4

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads: dict[int, tuple[threading.Thread, _Inbox]] = {}
        self._flying = 0

    def loaded(self, driver: Worker) -> "ThreadPool":
        self._driver = driver
        self._outbox: _Outbox = queue.SimpleQueue()  # an abandoned block reports to the old one
        return self

    def submit(self, worker: int, block: list[Query]) -> int:
        if worker not in self._threads:
            inbox: _Inbox = queue.SimpleQueue()
            thread = threading.Thread(target=_serve, args=(worker, inbox), daemon=True)
            thread.start()
            self._threads[worker] = thread, inbox
        self._threads[worker][1].put((self._driver, block, self._outbox))
        self._flying += 1
        return 0

    def collect(self, timeout: float) -> tuple[int, Reply] | None:
        try:
            worker, reply = self._outbox.get(timeout=timeout)
        except queue.Empty:
            return None
        self._flying -= 1
        if isinstance(reply, BaseException):
            raise reply
        return worker, reply

    def close(self) -> None:
        for thread, inbox in self._threads.values():
            inbox.put(None)
            if not self._flying:  # a user's call cannot be interrupted, and may be long
                thread.join()
        self._threads.clear()


def _serve(number: int, inbox: _Inbox) -> None:
    for worker, block, outbox in iter(inbox.get, None):
        try:
            outbox.put((number, worker.answer(block)))
        except BaseException as error:
            outbox.put((number, error))
        del worker, block  # or an idle thread would keep the run's data alive
