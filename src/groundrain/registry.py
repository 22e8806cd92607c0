"""Named steps, and methods made of them. Built-ins and plugins register the same way."""

import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module, metadata
from typing import TYPE_CHECKING, Literal, TypeVar, get_args

from .errors import GroundrainError, GroundrainWarning
from .state import BrightBandState
from .variogram import VariogramSet

if TYPE_CHECKING:
    from .stack import Stack

ENTRY_POINT_GROUP = "groundrain.plugins"

Stage = Literal["classify", "correct", "estimate"]
Layering = Literal["beams", "cappi"]


@dataclass(frozen=True, kw_only=True)
class StepContext:
    """What a step gets beside the stack.

    Attributes
    ----------
    variograms : the caller's, or Table 2.
    freezing_level : metres above sea level, if the caller gave one.
    state : the memory between scans, for a step registered with ``remembers=True``.
    ground_only : only the ground level will be kept, so a step may return that level alone.
    """

    variograms: VariogramSet
    freezing_level: float | None
    state: BrightBandState
    ground_only: bool


StepFunction = Callable[["Stack", StepContext], "Stack"]
_StepFunction = TypeVar("_StepFunction", bound=StepFunction)
_StepList = TypeVar("_StepList", bound=Callable[[], Sequence[str]])


@dataclass(frozen=True)
class Step:
    name: str
    run: StepFunction
    stage: Stage
    remembers: bool


@dataclass(frozen=True)
class Method:
    name: str
    steps: tuple[Step, ...]
    layering: Layering


_steps: dict[str, Step] = {}
_methods: dict[str, tuple[Callable[[], Sequence[str]], Layering]] = {}
_loading = threading.RLock()
_plugins_loaded = False


def _check_name(kind: str, name: str, function: Callable[..., object], holder: object) -> None:
    """A notebook cell may run again, but one module may not take over another's name."""
    if not isinstance(name, str):
        raise GroundrainError(f'Give the {kind} a name: @register_{kind}("my-{kind}").')
    owner = getattr(holder, "__module__", None)
    if holder is not None and owner != getattr(function, "__module__", None):
        raise GroundrainError(f"The {kind} {name!r} is taken by {owner}. Choose another name.")


def register_step(
    name: str, *, stage: Stage = "correct", remembers: bool = False
) -> Callable[[_StepFunction], _StepFunction]:
    """Register ``function(stack, context) -> stack`` as a step.

    `stage` says which of `classify_rain`, `correct_bright_band` and `cascade_krige` runs it.
    Set `remembers` if it uses ``context.state``, so that archives run it in time order.
    """
    _check_name("step", name, register_step, None)
    if stage not in get_args(Stage):
        raise GroundrainError(f"stage is {stage!r}. Choose from {', '.join(get_args(Stage))}.")

    def register(function: _StepFunction) -> _StepFunction:
        import_module("groundrain.methods")
        _check_name("step", name, function, _steps[name].run if name in _steps else None)
        _steps[name] = Step(name, function, stage, remembers)
        return function

    return register


def register_method(name: str, *, layering: Layering = "beams") -> Callable[[_StepList], _StepList]:
    """Register ``function() -> step names`` as a method.

    With ``layering="beams"`` the stack has levels 500 m apart that keep each beam's value and
    true height. With ``"cappi"`` it has the paper's levels 1 km apart, interpolated to height.
    """
    _check_name("method", name, register_method, None)
    if layering not in get_args(Layering):
        raise GroundrainError(f"layering is {layering!r}. Choose 'beams' or 'cappi'.")

    def register(function: _StepList) -> _StepList:
        import_module("groundrain.methods")
        _check_name("method", name, function, _methods[name][0] if name in _methods else None)
        _methods[name] = (function, layering)
        return function

    return register


def _load_plugins() -> None:
    global _plugins_loaded
    with _loading:
        if _plugins_loaded:
            return
        import_module("groundrain.methods")
        _plugins_loaded = True
        for entry in metadata.entry_points(group=ENTRY_POINT_GROUP):
            try:
                entry.load()
            except Exception as error:  # a broken plugin must not take the built-ins with it
                message = f"The plugin {entry.name!r} failed to load: {error!r}"
                warnings.warn(message, GroundrainWarning, stacklevel=2)


def list_methods() -> dict[str, tuple[str, ...]]:
    """Each method's name, with the names of its steps."""
    _load_plugins()
    return {name: tuple(function()) for name, (function, _) in sorted(_methods.items())}


def find_method(name: str) -> Method:
    """The method of that name, with its steps looked up."""
    _load_plugins()
    if name not in _methods:
        raise GroundrainError(f"There is no method {name!r}. Choose from {', '.join(_methods)}.")
    function, layering = _methods[name]
    step_names = tuple(function())
    if missing := [step for step in step_names if step not in _steps]:
        raise GroundrainError(
            f"Method {name!r} needs the step {missing[0]!r}. Register it, or choose from "
            f"{', '.join(_steps)}."
        )
    steps = tuple(_steps[step] for step in step_names)
    if not any(step.stage == "estimate" for step in steps):
        raise GroundrainError(
            f"Method {name!r} never fills the ground level. Add a step of stage 'estimate', "
            "such as 'residual-cascade'."
        )
    return Method(name, steps, layering)
