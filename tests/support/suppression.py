"""Small places and patterns of hidden cells, for the tests of a publication."""

import numpy as np
import polars as pl
import pytest

PAIR = {"A": "N", "B": "N"}
THREE = PAIR | {"C": "N"}
MANY_WOMEN = dict.fromkeys(THREE, (90000,) * 3)


def hiding(*keys):
    rows = [(country, 2020, figure, age) for country, figure, age in keys]
    schema = {"country": pl.String, "year": pl.Int32, "figure": pl.String, "age": pl.Int32}
    return pl.DataFrame(rows, schema, orient="row")


def keys(hidden):
    return set(hidden.select("country", "figure", "age").rows())


def exposed(ranges):
    return [cell for cell, (least, greatest) in ranges.items() if least == greatest]


def four_districts(seed):
    random = np.random.default_rng(seed)
    women = {name: np.ceil(10 ** random.uniform(2.3, 3.3) * random.uniform(0.8, 1.2, 5)) for name in "ABCD"}
    return {name: random.poisson(one * [0.01, 0.08, 0.1, 0.03, 0.002]) for name, one in women.items()}, women, random


def seeds(quick, in_all):
    return [seed if seed in quick else pytest.param(seed, marks=pytest.mark.slow) for seed in range(in_all)]
