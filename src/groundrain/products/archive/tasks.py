"""What the workers run. Only `remember` waits for the scan before; the rest is parallel."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...errors import GroundrainError
from ...io.summary import FileSummary, summarise
from ...methods.plan import Plan
from ...model.stack import Stack
from ...model.state import BrightBandState
from ...pipeline import build_stack, result_arrays, run_steps
from ...registry import Step
from ...settings import Settings
from ...support.compiled import limit_threads
from .store import FINDINGS

Memory = dict[str, Any]


@contextmanager
def _one_thread() -> Iterator[None]:
    """Dask already gives each core a task."""
    cv2.setNumThreads(1)
    limit_threads(1)
    try:
        yield
    finally:
        limit_threads(None)


def survey(path: Path, refl_field: str | None) -> FileSummary | str:
    with _one_thread():
        return summarise(path, refl_field)


def grid(paths: tuple[Path, ...], plan: Plan) -> Stack | str:
    """The scan's stack, or the reason that there is none."""
    with _one_thread():
        try:
            return build_stack(paths, plan)
        except GroundrainError as error:
            return str(error)


def remember(
    stack: Stack | str, memory: Memory, steps: tuple[Step, ...], settings: Settings
) -> tuple[Stack | str, Memory]:
    """The stack and the memory after the steps up to the last that remembers."""
    if isinstance(stack, str):
        return stack, memory
    state = BrightBandState(memory)
    with _one_thread():
        try:
            return run_steps(stack, steps, settings, state, ground_only=False), state.memory
        except GroundrainError as error:
            return str(error), memory


def memory_of(remembered: tuple[Stack | str, Memory]) -> Memory:
    return remembered[1]


def finish(
    remembered: tuple[Stack | str, Memory], steps: tuple[Step, ...], settings: Settings
) -> tuple[Any, Memory]:
    """(frame, values to store) or the reason for failure, with the memory after this scan."""
    stack, memory = remembered
    if isinstance(stack, str):
        return stack, memory
    with _one_thread():
        try:
            ground = run_steps(stack, steps, settings, None, ground_only=True)
        except GroundrainError as error:
            return str(error), memory
    values: dict[str, Any] = {name: a[0] for name, a in result_arrays(ground, settings).items()}
    values["time"] = ground.frame.time.astype("datetime64[s]").astype(np.int64)
    return (
        ground.frame,
        values | {name: ground.report.get(name, np.nan) for name in FINDINGS},
    ), memory
