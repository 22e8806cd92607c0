"""A scan's memory, sent to the client as soon as it is known, while its task runs on.

The next scan waits for that memory. A task of its own to fetch it would queue behind the worker's
other work, and a chain of futures would be recomputed from the first scan if a worker died.
"""

import pickle
import threading
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

from distributed import get_worker

from .tasks import Memory

_POLL_SECONDS = 0.05


def send(topic: str, ticket: str, memory: Memory) -> None:
    """From a task. It is pickled because Dask's messages would turn its lists into tuples."""
    get_worker().log_event(topic, (ticket, pickle.dumps(memory)))


class Awaited:
    """The memory of one task."""

    def __init__(self) -> None:
        self.arrived, self.packed = threading.Event(), b""

    def wait(self, future: Any, from_result: Callable[[Any], Memory]) -> Memory:
        """If no message comes, the memory is in the result of the task's `future` too."""
        while not self.arrived.wait(_POLL_SECONDS):
            if future.done():
                return from_result(future.result())
        return pickle.loads(self.packed)


class Relay:
    """The client's end. Subscribe `receive` to the topic."""

    def __init__(self) -> None:
        self._awaited: WeakValueDictionary[str, Awaited] = WeakValueDictionary()

    def expect(self, ticket: str) -> Awaited:
        """Call it before the task is submitted."""
        self._awaited[ticket] = awaited = Awaited()
        return awaited

    def receive(self, event: tuple[float, tuple[str, bytes]]) -> None:
        ticket, packed = event[1]
        if awaited := self._awaited.get(ticket):
            awaited.packed = packed
            awaited.arrived.set()
