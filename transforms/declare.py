"""`@table` and `@check`: a function's signature names its inputs and its result, and the plan follows from those."""

import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ParamSpec, TypeVar, get_args, get_type_hints

import polars as pl
from typing_extensions import TypeAliasType

from fertility import transforms
from fertility.schemas import frames, meta
from fertility.schemas.table import Table
from fertility.transforms.user_frames import accepted

_T = TypeVar("_T", bound=Table)
_P = ParamSpec("_P")

#: `Frame[period.Asfr]` is a polars frame with the columns of that table, in the order of its key.
Frame = TypeAliasType("Frame", pl.DataFrame, type_params=(_T,))


@dataclass(frozen=True)
class Step:
    """One declared function. It may be given any set of whole countries, so it never looks across countries."""

    name: str
    function: Callable[..., pl.DataFrame]
    inputs: dict[str, type[Table]]
    output: type[Table]

    def __call__(self, known: Mapping[type[Table], pl.DataFrame]) -> pl.DataFrame:
        given = {parameter: known[table] for parameter, table in self.inputs.items()}
        if all(frame.is_empty() for frame in given.values()):
            return frames.empty(self.output)
        return frames.conform(self.output, self.function(**given))


_STEPS: dict[str, Step] = {}


def table(function: Callable[_P, pl.DataFrame]) -> Callable[..., pl.DataFrame]:
    """Declare the function that computes a table.

    Called by a user, it takes frames with the key columns of its inputs. An input or a nullable column that is
    left out is unknown, `source` defaults to `own`, and rates without a `basis` count as published ones.
    """
    return _declare(function, is_check=False)


def check(function: Callable[_P, pl.DataFrame]) -> Callable[..., pl.DataFrame]:
    """Declare a function that returns rows of meta.finding."""
    return _declare(function, is_check=True)


def _declare(function: Callable[..., pl.DataFrame], *, is_check: bool) -> Callable[..., pl.DataFrame]:
    inputs = {name: get_args(hint)[0] for name, hint in get_type_hints(function).items()}
    output = inputs.pop("return")
    if is_check != (output is meta.Finding):
        raise TypeError(f"{function.__name__}: a check, and only a check, returns Frame[meta.Finding].")
    step = Step(f"check.{function.__name__}" if is_check else output.full_name, function, inputs, output)
    _STEPS[step.name] = step

    @functools.wraps(function)
    def call(*args: pl.DataFrame, **kwargs: pl.DataFrame) -> pl.DataFrame:
        given = inspect.signature(function).bind_partial(*args, **kwargs).arguments
        result = step({table: accepted(name, table, given.get(name)) for name, table in inputs.items()})
        return result.with_columns(pl.col(pl.Categorical).cast(pl.String))

    return call


@functools.cache
def steps() -> dict[str, Step]:
    """Every declared step by name, found by importing the modules of this package."""
    for module in pkgutil.walk_packages(transforms.__path__, f"{transforms.__name__}."):
        importlib.import_module(module.name)
    return dict(sorted(_STEPS.items()))
