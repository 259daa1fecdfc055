"""Simulated CSV files of World Population Prospects 2024, for the benchmark and the tests.

Every location is a stationary population whose women die at one rate at all ages, so its measures have closed forms.
Figures that we do not read are random, which makes the files pack about as badly as the real ones.
"""

import gzip
import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

DEATH_RATE, SEX_RATIO, GIRLS_BORN = 0.01, 1.05, 50_000
#: Percent of the TFR at 10-14, 15-19 … 50-54.
PERCENTS = (0.5, 10, 25, 28, 20, 11, 4, 1, 0.5)
FIRST_PROJECTED = 2024
_VARIANTS = (
    "High", "Low", "Constant fertility", "Instant replacement", "Zero migration", "Constant mortality", "No change",
    "Momentum", "Instant replacement zero migration", "No fertility below age 18", "Accelerated ABR decline",
    "Accelerated ABR decline with rec", "Median PI", "Upper 80 PI", "Lower 80 PI", "Upper 95 PI", "Lower 95 PI",
)  # fmt: skip
_AGE = pl.col("AgeGrpStart")


def tfr(code: int) -> float:
    return 1.5 + code % 7 / 2


def women(first_age: float, end: float) -> float:
    return GIRLS_BORN * (np.exp(-DEATH_RATE * first_age) - np.exp(-DEATH_RATE * end)) / DEATH_RATE


def births(code: int) -> float:
    return sum(tfr(code) * percent / 500 * women(10 + 5 * i, 15 + 5 * i) for i, percent in enumerate(PERCENTS))


def _rows(code: int, years: Sequence[int], variants: Sequence[str] = ("Medium",)) -> pl.DataFrame:
    kind = {"LocTypeID": 4, "LocTypeName": "Country/Area"} if code < 900 else {"LocTypeID": 2, "LocTypeName": "Region"}
    place = {"SortOrder": 1, "LocID": code, "Notes": None, "ISO3_code": None, "ISO2_code": None, "SDMX_code": code}
    place |= kind | {"ParentID": 900, "Location": f"Place {code}" + ", with a comma" * (code % 9 == 0)}
    labels = pl.DataFrame({"VarID": range(2, 2 + len(variants)), "Variant": variants})
    rows = pl.DataFrame([place]).join(labels, how="cross").join(pl.DataFrame({"Time": years}), how="cross")
    return rows.filter((pl.col("Variant") == "Medium") | (pl.col("Time") >= FIRST_PROJECTED))


def _by_age(rows: pl.DataFrame, starts: Sequence[int], end: int | None = None) -> pl.DataFrame:
    groups = [
        (f"{age}+" if to is None else f"{age}-{to - 1}" if to > 1 else "0", age, -1 if to is None else to - age)
        for age, to in zip(starts, [*starts[1:], end], strict=True)
    ]
    return rows.join(pl.DataFrame(groups, ["AgeGrp", "AgeGrpStart", "AgeGrpSpan"], orient="row"), how="cross")


def _noise(rows: pl.DataFrame, names: Iterable[str], decimals: int) -> pl.DataFrame:
    random = np.random.default_rng(rows["LocID"][0])
    return rows.with_columns(pl.Series(name, (random.random(rows.height) * 99).round(decimals)) for name in names)


def indicators(code: int, years: Sequence[int], scale: float = 1) -> pl.DataFrame:
    people = women(0, np.inf) / 1000
    figures = {
        "TPopulation1July": 2 * people,
        "TPopulationMale1July": people,
        "TPopulationFemale1July": people,
        "Births": scale * births(code) / 1000,
        "CBR": scale * births(code) / people / 2,
        "TFR": scale * tfr(code),
        "SRB": 100 * SEX_RATIO,
    }
    rows = _rows(code, years).with_columns(pl.lit(round(value, 4)).alias(name) for name, value in figures.items())
    return _noise(rows, (f"Other{i}" for i in range(47)), 3)


def fertility(code: int, years: Sequence[int], scale: float = 1) -> pl.DataFrame:
    variants = ("Medium", *_VARIANTS) if scale == 1 else ("Medium",)
    rows = _by_age(_rows(code, years, variants).with_columns(MidPeriod=pl.col("Time") + 0.5), range(10, 55, 5), 55)
    percent = _AGE.replace_strict(range(10, 55, 5), PERCENTS, return_dtype=pl.Float64)
    rate = pl.when(pl.col("Variant") == "Medium").then((2 * scale * tfr(code) * percent).round(3)).otherwise("ASFR")
    return _noise(rows, ("ASFR", "PASFR", "Births"), 1).with_columns(ASFR=rate)


def population(code: int, years: Sequence[int]) -> pl.DataFrame:
    starts = range(0, 105, 5)
    counts = [round(women(age, age + 5 if age < 100 else np.inf) / 1000, 3) for age in starts]
    count = _AGE.replace_strict(starts, counts, return_dtype=pl.Float64)
    rows = _by_age(_rows(code, years).with_columns(MidPeriod=pl.col("Time") + 0.5), starts)
    return rows.with_columns(PopMale=count, PopFemale=count, PopTotal=2 * count)


def life_table(code: int, years: Sequence[int]) -> pl.DataFrame:
    sexes = pl.DataFrame({"SexID": [1, 2, 3], "Sex": ["Male", "Female", "Total"]})
    rows = _rows(code, years).with_columns(MidPeriod=pl.col("Time") + 0.5).join(sexes, how="cross")
    rows = _by_age(rows, [0, 1, *range(5, 105, 5)]).with_columns(mx=DEATH_RATE * pl.col("SexID") / 2)
    return _noise(rows, ("qx", "px", "lx", "dx", "Lx", "Sx", "Tx", "ex", "ax"), 5)


def _lines(parts: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    for i, part in enumerate(parts):
        yield part.write_csv(include_header=i == 0, line_terminator="\r\n").encode("utf-8" if i else "utf-8-sig")


def write(folder: Path, codes: Sequence[int], years: Sequence[int], corrected: int) -> list[Path]:
    """The files that the UN's site has, under its names. The corrections raise one location's fertility by a tenth."""
    estimated, projected = (
        [year for year in years if year < FIRST_PROJECTED],
        [y for y in years if y >= FIRST_PROJECTED],
    )
    tables = {
        "Demographic_Indicators_Medium": (indicators, years),
        "Fertility_by_Age5": (fertility, years),
        "PopulationByAge5GroupSex_Medium": (population, years),
        "Life_Table_Abridged_Medium_1950-2023": (life_table, estimated),
        "Life_Table_Abridged_Medium_2024-2100": (life_table, projected),
    }
    for name, (table, its_years) in tables.items():
        with gzip.open(folder / f"WPP2024_{name}.csv.gz", "wb", compresslevel=1) as stream:
            stream.writelines(_lines(table(code, its_years) for code in codes))
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, table in (("Demographic_Indicators", indicators), ("Fertility_by_Age5", fertility)):
            archive.writestr(f"WPP2024_{name}_Medium_Update.csv", b"".join(_lines([table(corrected, years, 1.1)])))
    (folder / "WPP2024_CSV_files_update.zip").write_bytes(packed.getvalue())
    return sorted(folder.glob("WPP2024_*"))
