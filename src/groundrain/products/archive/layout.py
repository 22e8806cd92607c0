"""Making room in a store for scans anywhere in time, so that a kill loses nothing.

Before finished scans move, the new order is written into the store, and each move is counted.
The next run finishes the work from there.
"""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from .rows import PENDING, Row
from .store import Store

# Attributes of two arrays, so that counting a move does not rewrite the whole order.
_ORDER, _MOVED = "new_order", "scans_moved"
_COLUMNS = ("time", "source", "inputs", "status")


def rearrange(store: Store, old: Sequence[Row], new: Sequence[Row]) -> None:
    """Turn the rows `old` into `new`. Those that stay keep their results and their order."""
    start = next((place for place, row in enumerate(new) if row.place != place), len(new))
    for before, row in zip(old, new[:start], strict=False):
        if row != before:
            store.arrays["status"][row.place] = row.status
            store.arrays["inputs"][row.place] = row.inputs
    tail = list(new[start:])
    for index, row in enumerate(tail):
        follows = tail[index - 1].place if index else start - 1
        if row.place is not None and follows != row.place - 1:
            tail[index] = replace(row, status=row.status_after_change)
    if start < len(old):
        store.arrays["status"].attrs[_MOVED] = 0
        store.arrays["source"].attrs[_ORDER] = [start, [astuple(row) for row in tail]]
        finish_rearranging(store)
    elif tail:
        store.resize(len(new))
        _enter(store, start, tail)


def finish_rearranging(store: Store) -> None:
    """Carry out the order that is written in the store, if there is one."""
    counter, order = store.arrays["status"].attrs, store.arrays["source"].attrs
    if _ORDER in order:
        start, tail = order[_ORDER][0], [Row(*row) for row in order[_ORDER][1]]
        store.arrays["status"][start:] = PENDING
        store.resize(max(store.count, start + len(tail)))
        kept = [(row.place, to) for to, row in enumerate(tail, start) if row.place is not None]
        # In this order no scan is overwritten before it has moved.
        moves = [m for m in kept if m[1] < m[0]] + [m for m in reversed(kept) if m[1] > m[0]]
        results = [array for name, array in store.arrays.items() if name not in _COLUMNS]
        for number in range(counter[_MOVED], len(moves)):
            origin, to = moves[number]
            for array in results:
                array[to : to + 1] = array[origin : origin + 1]
            counter[_MOVED] = number + 1
        vacated = [to for to, row in enumerate(tail, start) if row.place is None]
        for array in results:
            for place in vacated:
                array[place] = array.fill_value
            if array.ndim == 1:  # shrinking leaves what lies in the last chunk
                array[start + len(tail) :] = array.fill_value
        store.resize(start + len(tail))
        _enter(store, start, tail)
        del order[_ORDER]
    if _MOVED in counter:
        del counter[_MOVED]


def _enter(store: Store, start: int, rows: Sequence[Row]) -> None:
    for name in _COLUMNS if rows else ():
        array = store.arrays[name]
        array[start:] = np.array([getattr(row, name) for row in rows], array.dtype)
