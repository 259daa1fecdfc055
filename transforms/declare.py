"""`@table` and `@check`: a function's signature names its inputs and its result, and the plan follows from those."""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args, get_type_hints, overload

import polars as pl
from typing_extensions import TypeAliasType

from fertility import transforms
from fertility.schemas import frames, meta
from fertility.schemas.table import Table
from fertility.transforms.user_frames import all_accepted

_T = TypeVar("_T", bound=Table)

#: `Frame[period.Asfr]` is a polars frame with the columns of that table, in the order of its key.
Frame = TypeAliasType("Frame", pl.DataFrame, type_params=(_T,))


#: Whether a function is given any set of whole places, or all of them at once.
Scope = Literal["places", "warehouse"]
_Function = Callable[..., pl.DataFrame]


@dataclass(frozen=True)
class Step:
    """One declared function."""

    name: str
    function: _Function
    inputs: dict[str, type[Table]]
    output: type[Table]
    scope: Scope

    @property
    def path(self) -> str:
        return f"{self.function.__module__}.{self.function.__qualname__}"

    @property
    def is_check(self) -> bool:
        return self.output is meta.Finding

    def __call__(self, known: Mapping[type[Table], pl.DataFrame]) -> pl.DataFrame:
        """Its result. A table that is not `known` is empty."""
        given = {parameter: known.get(table, frames.empty(table)) for parameter, table in self.inputs.items()}
        if all(frame.is_empty() for frame in given.values()):
            return frames.empty(self.output)
        return frames.conform(self.output, self.function(**given))


_STEPS: dict[str, Step] = {}


@overload
def table(function: _Function, /) -> _Function: ...
@overload
def table(*, scope: Scope) -> Callable[[_Function], _Function]: ...
def table(function: _Function | None = None, /, *, scope: Scope = "places") -> Any:
    """Declare the function that computes a table. Only with `scope="warehouse"` may it look across countries.

    Called by a user, it takes frames with the key columns of its inputs. An input or a nullable column that is
    left out is unknown, `source` defaults to `own`, and rates without a `basis` count as published ones.
    """
    declare = functools.partial(_declare, scope=scope, is_check=False)
    return declare(function) if function else declare


@overload
def check(function: _Function, /) -> _Function: ...
@overload
def check(*, scope: Scope) -> Callable[[_Function], _Function]: ...
def check(function: _Function | None = None, /, *, scope: Scope = "places") -> Any:
    """Declare a function that returns rows of meta.finding."""
    declare = functools.partial(_declare, scope=scope, is_check=True)
    return declare(function) if function else declare


def _declare(function: _Function, *, scope: Scope, is_check: bool) -> _Function:
    inputs = {name: get_args(hint)[0] for name, hint in get_type_hints(function).items()}
    output = inputs.pop("return")
    if is_check != (output is meta.Finding):
        raise TypeError(f"{function.__name__}: a check, and only a check, returns Frame[meta.Finding].")
    step = Step(f"check.{function.__name__}" if is_check else output.full_name, function, inputs, output, scope)
    if (first := _STEPS.get(step.name, step)).path != step.path or first.function.__code__ != function.__code__:
        raise TypeError(f"{step.name} has two makers: {first.path} and {step.path}.")
    _STEPS[step.name] = step

    @functools.wraps(function)
    def call(*args: pl.DataFrame, **kwargs: pl.DataFrame) -> pl.DataFrame:
        given = inspect.signature(function).bind_partial(*args, **kwargs).arguments
        result = step(all_accepted(inputs, given))
        return result.with_columns(pl.col(pl.Categorical).cast(pl.String))

    return call


@functools.cache
def steps() -> dict[str, Step]:
    """Every declared step by name, found by importing the modules of this package."""
    for module in pkgutil.walk_packages(transforms.__path__, f"{transforms.__name__}."):
        importlib.import_module(module.name)
    return dict(sorted(_STEPS.items()))
