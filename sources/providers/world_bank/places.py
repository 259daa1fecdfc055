"""The World Bank's codes: which are countries, and what its lists of countries say."""

from functools import cache

import polars as pl

from fertility.schemas import raw
from fertility.sources.formats import Grid
from fertility.sources.providers.rectangles import CUT_OFF
from fertility.sources.reading import Note, Reading

SOURCE, PROJECTION = "world_bank", "world_bank_projection"
_AGGREGATES = """
    AFE AFR AFW ARB BEA BEC BHI BLA BMN BSS CAA CEA CEB CEU CLA CME CSA CSS DEA DEC DLA DMN DNS DSA DSF DSS EAP EAR EAS
    ECA ECS EMU EUU FCS FXS HIC HPC IBB IBD IBT IDA IDB IDX INX LAC LCN LDC LIC LMC LMY LTE MDE MEA MIC MNA NAC NAF NRS
    NXS OED OSS PRE PSS PST RRS SAS SSA SSF SST SXZ TEA TEC TLA TMN TSA TSS UMC WLD XZN
"""
_OLD_CODES = {"ADO": "AND", "ZAR": "COD", "IMY": "IMN", "WBG": "PSE", "ROM": "ROU", "TMP": "TLS", "KSV": "XKX"}
#: The API's two-letter codes that are not ISO's, for the replies that give no three-letter one.
_TWO_LETTERS = {
    "XK": "XKX", "JG": "CHI", "1W": "WLD", "XD": "HIC", "XM": "LIC", "XN": "LMC", "XT": "UMC", "XY": "INX",
}  # fmt: skip
#: Codes that ISO leaves to its users, and that the simulated countries have.
_PRIVATE_USE = "^Q[MN][A-Z]$"
#: The last country of a full download, in the order of codes and in that of names.
LAST = "ZWE"


@cache
def _by_two_letters() -> dict[str, str]:
    import pycountry

    return {country.alpha_2: country.alpha_3 for country in pycountry.countries} | _TWO_LETTERS


@cache
def _countries() -> list[str]:
    return sorted(set(_by_two_letters().values()) - set(_AGGREGATES.split()))


def current_code(code: pl.Expr) -> pl.Expr:
    return code.str.to_uppercase().replace(_OLD_CODES | _by_two_letters())


def refuse_odd_codes(grid: Grid) -> None:
    grid.refuse(
        ~pl.col("country").fill_null("").str.contains("^[A-Z0-9][A-Z0-9_.]{0,38}[A-Z0-9]$"),
        "the country code is {country!r}, where one such as SWE belongs.",
    )


def of_figures(figures: pl.DataFrame) -> tuple[pl.DataFrame, list[Note]]:
    """A row for each dataset. What is no known country is an aggregate, as a new code most likely is one."""
    rows = figures.group_by("source", "item", "country", maintain_order=True).agg(pl.col("name").drop_nulls().first())
    is_private = pl.col("country").str.contains(_PRIVATE_USE)
    unknown = sorted(set(rows.filter(~is_private)["country"]) - {*_countries(), *_AGGREGATES.split()})
    message = f"These codes are no known country's, and are taken for aggregates: {', '.join(unknown[:20])}."
    return _classified(rows, is_private), [Note("unknown_code", message)] if unknown else []


def of_list(grid: Grid) -> Reading:
    """A list with `country` and `region`, and perhaps `name` and `income_group`. An aggregate has no region."""
    grid = grid.where(pl.col("country").is_not_null())
    grid = grid.having(grid.cells.with_columns(current_code(pl.col("country"))))
    refuse_odd_codes(grid)
    refuse_early_end(grid)
    has_region = pl.col("region").is_not_null() & ~pl.col("country").is_in(_AGGREGATES.split())
    rows = _classified(grid.cells.with_columns(source=pl.lit(SOURCE), item=pl.lit("Metadata_Country")), has_region)
    return Reading("Metadata_Country", {raw.Places: rows})


def _classified(rows: pl.DataFrame, is_said_to_be_country: pl.Expr) -> pl.DataFrame:
    is_country = pl.col("country").is_in(_countries()) | is_said_to_be_country
    return rows.with_columns(
        kind=pl.when(is_country).then(pl.lit("country")).otherwise(pl.lit("aggregate")),
        iso_code=pl.when(is_country).then("country"),
    )


def refuse_early_end(grid: Grid) -> None:
    """Refuse the first part of a full download: it starts as one does, has nearly every country so far, and stops.

    A user's choice of countries leaves gaps. ISO lists a seventh more countries than the World Bank does.
    """
    codes = grid.cells["country"].unique(maintain_order=True).to_list()
    if codes[:2] not in (["ABW", "AFE"], ["ABW", "AFG"], ["ABW", "AND"]) or LAST in codes:
        return
    passed = [code for code in _countries() if code <= codes[-1]]
    if len(set(passed) & set(codes)) >= 0.6 * len(passed):
        cause = f"the countries stop at {codes[-1]}, where a full download goes on to {LAST}. {CUT_OFF}"
        raise grid.error(cause, grid.cells["line"][-1])
