"""Checking the women's answers, and turning DHS's variables into women and their births."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources.providers.dhs.variables import COUNTED_MONTHS, FACTORS, REQUIRED, Answers, birth_columns
from fertility.sources.reading import Note

_MOST_BIRTHS_RECORDED = 20
_RESIDENCE = {"1": "urban", "2": "rural", "urban": "urban", "urbain": "urban", "urbano": "urban", "rural": "rural"}
_EDUCATION = {
    "0|no education|none": "no education",
    "1|primary": "primary",
    "2|secondary": "secondary",
    "3|higher": "higher",
}
_WEALTH = {
    "1|poorest|lowest": "poorest",
    "2|poorer|second": "poorer",
    "3|middle": "middle",
    "4|richer|fourth": "richer",
    "5|richest|highest": "richest",
}
_OTHER_SUBGROUPS = ("all", "urban", "rural", *_EDUCATION.values(), *_WEALTH.values())


@dataclass(frozen=True)
class Histories:
    """Women and births as `tallies` takes them. Dates are century month codes of the file's own calendar."""

    women: pl.DataFrame
    births: pl.DataFrame
    dimensions: list[str]
    is_ever_married: bool
    notes: list[Note]


def histories(answers: Answers) -> Histories:
    rows = answers.rows
    if rows.is_empty():
        raise answers.error("there is a header but no women. Save or download the file again.", None)
    filled = {column.name for column in rows if column.null_count() < rows.height}
    # Surveys of all women may fill the unused all-women factors with zeros.
    filled -= {name for name in FACTORS.values() if name in filled and (rows[name] == 0).all()}
    dates = birth_columns(rows.columns)
    # Some early surveys leave v021 empty or 0, and their clusters are v001.
    cluster = "v021" if "v001" not in filled or ("v021" in filled and rows["v021"].max() != 0) else "v001"
    if cluster not in rows:
        raise answers.error("v001 (sampling cluster) is empty.", None)
    _check_women(answers, cluster)
    _check_births(answers, dates, has_count="v201" in filled)
    subgroups, notes = _subgroups(answers, filled), []
    for name, variable, meanings in (("education", "v106", _EDUCATION), ("wealth", "v190", _WEALTH)):
        if variable in filled:
            with left_out_if_unreadable(f"results by {name}", notes):
                subgroups[name] = answers.coded(variable, meanings)
    factors = _factors(answers, filled, subgroups)
    dimensions = [name for name in subgroups if factors is None or name in factors]
    notes += [
        Note("survey_factor_missing", f"No results by {name}: an ever-married sample needs {FACTORS[name]} for them.")
        for name in subgroups
        if name not in dimensions
    ]
    # DHS stores weights in millionths, and some extracts have divided them already.
    scale = 1e6 if rows.select(pl.col("v005").max() >= 1000).item() else 1
    parity = pl.col("v201") if "v201" in filled else pl.sum_horizontal(pl.col(dates).is_not_null())
    women = rows.select(
        *(subgroups[name].cast(pl.Categorical).alias(name) for name in dimensions),
        *((pl.lit(1.0) if factors is None else factors[name]).alias(f"factor_{name}") for name in dimensions),
        weight=pl.col("v005") / scale,
        interview=pl.col("v008").cast(pl.Int32),
        born=pl.col("v011").cast(pl.Int32),
        cluster=cluster,
        stratum=_strata(rows, filled, cluster),
        parity=parity.cast(pl.Int32),
    )
    if unweighted := (women["weight"] == 0).sum():
        message = f"Women with a sample weight v005 of 0, who count in no rate: {unweighted:,}."
        notes.append(Note("survey_zero_weights", message, "note"))
    births = pl.concat(_births(answers, name, filled) for name in dates)
    return Histories(women, births.sort("woman", "month"), dimensions, factors is not None, notes)


@contextmanager
def left_out_if_unreadable(what: str, notes: list[Note]) -> Iterator[None]:
    """A fault in a variable that the rates do not need costs only what is made from it."""
    try:
        yield
    except DataError as error:
        where = error.file if error.line is None else f"line {error.line}"
        notes.append(Note("survey_variable_unreadable", f"No {what}. At {where}, {error.cause}"))


def _births(answers: Answers, date: str, filled: set[str]) -> pl.DataFrame:
    """The births of one b3 column. `stated_interval` is its b11, if `has_interval` says that the file has that."""
    stated: dict[str, pl.Expr] = {}
    for variable, meaning in COUNTED_MONTHS.items():
        if (name := date.replace("b3", variable)) in filled:
            stated[variable] = months = pl.col(name)
            cause = f"{name} ({meaning}) is {{}}, where whole months belong."
            answers.refuse((months != months.floor()) | ~months.is_between(0, 1200), cause, months)
    by_dates = pl.col("v008") - pl.col(date)
    return answers.rows.select(
        woman=pl.int_range(pl.len(), dtype=pl.UInt32),
        month=pl.col(date).cast(pl.Int32),
        months_ago=stated.get("b19", by_dates).fill_null(by_dates).cast(pl.Int32),
        stated_interval=stated.get("b11", pl.lit(None)).cast(pl.Int32),
        has_interval=pl.lit("b11" in stated),
    ).drop_nulls("month")


def _strata(rows: pl.DataFrame, filled: set[str], cluster: str) -> pl.Expr:
    """A number for the strata of the design (v023), or else region by residence, or else v022."""
    for names in (["v023"], ["v024", "v025"], ["v022"]):
        if filled.issuperset(names):
            labels = pl.col(names).str.replace_all(r"\s+", " ")
            held = rows.select(cluster, labels).unique()
            is_whole = held[cluster].is_unique().all() and held.drop_nulls().height == held.height
            if is_whole and held.n_unique(names) > 1:
                return pl.struct(labels).rank("dense").cast(pl.Int32)
    return pl.lit(None, pl.Int32)


def _check_women(answers: Answers, cluster: str) -> None:
    for name, meaning in (REQUIRED | {cluster: "sampling cluster"}).items():
        answers.refuse(pl.col(name).is_null(), f"{name} ({meaning}) is empty. Every woman needs it.")
    weight = pl.col("v005")
    answers.refuse(weight < 0, "the sample weight v005 is negative ({}).", weight)
    answers.refuse(weight > 1e12, "the sample weight v005 is {}, which is too large to be one.", weight)
    if answers.rows["v005"].max() == 0:
        raise answers.error("every sample weight v005 is 0.", None)
    for name in ("v008", "v011", *birth_columns(answers.rows.columns)):
        date = pl.col(name)
        cause = f"{name} is {{}}, which is no century month code (January 1900 is 1, January 2000 is 1201)."
        answers.refuse((date != date.floor()) | ~date.is_between(-1200, 3600), cause, date)
    age = (pl.col("v008") - pl.col("v011")) // 12
    cause = "v011 ({}) makes the woman {} years old at the interview (v008 is {}). Correct the dates."
    answers.refuse(~age.is_between(8, 99), cause, "v011", age, "v008")


def _check_births(answers: Answers, dates: list[str], *, has_count: bool) -> None:
    for name, before in zip(dates, [None, *dates], strict=False):
        date = pl.col(name)
        cause = f"{name} ({{}}) is a birth after the interview (v008 is {{}}). Correct the date."
        answers.refuse(date > pl.col("v008"), cause, date, "v008")
        cause = f"{name} ({{}}) is a birth before the mother was five (v011 is {{}}). Correct the date."
        answers.refuse(date < pl.col("v011") + 60, cause, date, "v011")
        if before:
            cause = f"{before} is empty, but {name} is not. Every birth needs its date."
            answers.refuse(date.is_not_null() & pl.col(before).is_null(), cause)
    if has_count:
        count, dated = pl.col("v201"), pl.sum_horizontal(pl.col(dates).is_not_null())
        answers.refuse(count.is_null(), "v201 (children ever born) is empty. Every woman needs it.")
        overflows = (dated >= _MOST_BIRTHS_RECORDED) & count.is_between(dated, 40) & (count == count.floor())
        cause = (
            "v201 counts {} children, but the b3 columns date {}. Whole birth histories are needed: keep every "
            "b3 column. Malaria and AIDS indicator surveys record only the latest births."
        )
        answers.refuse((count != dated) & ~overflows, cause, count, dated)
    elif len(dates) < _MOST_BIRTHS_RECORDED:
        cause = (
            f"the birth columns end at {dates[-1]}, and this woman may have had earlier births. "
            "Keep every b3 column, or add v201 (children ever born) to show that none is missing."
        )
        answers.refuse(pl.col(dates[-1]).is_not_null(), cause)


def _subgroups(answers: Answers, filled: set[str]) -> dict[str, pl.Expr]:
    subgroups = {"all": pl.lit("all")}
    if "v025" in filled:
        word = pl.col("v025").str.to_lowercase().str.replace(r"^\[?[12]\]?[. ]+([a-z])", "$1")
        subgroups["residence"] = word.replace_strict(_RESIDENCE, default=None)
        unknown = word.is_not_null() & subgroups["residence"].is_null()
        answers.refuse(unknown, "v025 is {!r}. It must be urban (1) or rural (2).", "v025")
    if "v024" in filled:
        region = pl.col("v024").str.replace_all(r"\s+", " ")
        is_unclear = region.str.contains("^[0-9]+$") | region.str.to_lowercase().is_in(_OTHER_SUBGROUPS)
        subgroups["region"] = pl.when(is_unclear).then("region " + region).otherwise(region)
    return subgroups


def _factors(answers: Answers, filled: set[str], subgroups: dict[str, pl.Expr]) -> dict[str, pl.Expr] | None:
    """What turns ever-married women into all women, for each dimension that has it. None if all women were asked."""
    columns = {name: FACTORS[name] for name in subgroups if FACTORS[name] in filled}
    is_declared = "v020" in filled and answers.rows["v020"].str.contains("^(?i)1|ever").any()
    if not is_declared and not any((answers.rows[column] != 100).any() for column in columns.values()):
        return None
    if "all" not in columns:
        raise answers.error(
            "the column awfactt is missing or all 0. An ever-married sample needs its all-women factors.", None
        )
    for name, column in columns.items():
        factor = pl.col(column)
        answers.refuse(factor.is_null() & subgroups[name].is_not_null(), f"{column} (all-women factor) is empty.")
        cause = f"{column} is {{}}. An all-women factor is a percentage of 100 or more, such as 128."
        answers.refuse(~factor.is_between(100, 1e6), cause, factor)
    return {name: pl.col(column) / 100 for name, column in columns.items()}
