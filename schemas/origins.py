"""The built-in values of `source`, and all that the pipeline knows of each. Any other name is a user's own."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Site:
    """Where `refresh --download NAME` gets a provider's files."""

    name: str
    title: str
    #: The word in the names of its environment variables.
    prefix: str
    url: str
    by_hand: str
    #: The function of `sources.download` that fetches them, as `module:function`.
    fetch: str
    needs_login: bool = False

    @property
    def secrets(self) -> tuple[str, ...]:
        """The environment variables that no child process and no record may see."""
        return (f"{self.prefix}_PASSWORD",) if self.needs_login else ()


@dataclass(frozen=True)
class Origin:
    title: str
    citation: str
    licence: str
    #: Its place in the reporting tables, lowest first. Without one, its figures stay out of them.
    rank: int | None = None
    #: country_year and latest keep an order of their own. Other yearly estimates follow these, by `rank`.
    country_year_rank: int | None = None
    year_width: int = 1
    #: Whether its figures are the provider's estimates rather than counts.
    is_estimate: bool = False
    is_projection: bool = False
    #: For a projection, the source whose estimates it continues.
    continues: str | None = None
    #: The projection whose figures it may pass on as its own latest years.
    copies: str | None = None
    is_survey: bool = False
    #: The source that lends this one its sex ratio and life table.
    borrows_from: str | None = None
    #: Whether it has no population of its own, and so takes that of the same code in `borrows_from` too.
    borrows_population: bool = False
    #: Whether it lends its life tables to the parts of a country that other sources hold.
    lends_to_parts: bool = False
    #: Whether each release revises all years, so that a place's figures must come from a single one.
    revises_all: bool = False
    #: Whether its published rates beat births / women, since it revises its populations apart from its births.
    prefers_rates: bool = False
    #: Items that meet inside one measure, and so should be of one date.
    item_pairs: tuple[tuple[str, str], ...] = ()
    #: The module that reads its files, unless they are a layout of the mappings.
    reader: str | None = None
    site: Site | None = None
    #: Whether `--source` refuses its name. A source that is added must leave this off: a user may have taken it.
    is_reserved: bool = False


def _pairs(text: str) -> tuple[tuple[str, str], ...]:
    return tuple((item, partner) for item, partner in (pair.split("+") for pair in text.split()))


_HFD_CITATION = "Max Planck Institute for Demographic Research (Germany) and Vienna Institute of Demography (Austria). "
_WITH_DATE = "CC BY 4.0; cite it with the date of your download"
_WORLD_BANK = Origin(
    "World Bank", "World Bank. World Development Indicators. data.worldbank.org", "CC BY 4.0", is_estimate=True
)
_WPP = Origin(
    "UN World Population Prospects",
    "United Nations, Department of Economic and Social Affairs, Population Division. World Population Prospects. "
    "population.un.org/wpp",
    "CC BY 3.0 IGO",
    is_estimate=True,
    revises_all=True,
    item_pairs=_pairs(
        "tfr+percentASFR percentASFR+mxF percentASFR+sexRatio percentASFR+popF "
        "tfr+1yr_percentASFR 1yr_percentASFR+1yr_mxF 1yr_percentASFR+sexRatio 1yr_percentASFR+1yr_popF"
    ),
    is_reserved=True,
)

#: Readers are asked in this order.
ORIGINS = {
    "hfd": Origin(
        "Human Fertility Database",
        f"Human Fertility Database. {_HFD_CITATION}www.humanfertility.org",
        _WITH_DATE,
        rank=10,
        country_year_rank=1,
        borrows_from="hmd",
        borrows_population=True,
        item_pairs=_pairs(
            "birthsRR+exposRR birthsRR+totbirthsRR birthsRRbo+exposRR birthsRRbo+exposRRpa birthsTR+exposTR "
            "birthsTRbo+exposTR birthsVV+exposVV birthsVVbo+exposVV birthsVH+exposVH birthsVHbo+exposVH "
            "birthsVHbo+exposTR birthsRR+tfrRRbo tfrRRbo+mabRRbo mi+exposRRpa mic+exposRRpac"
        ),
        reader="fertility.sources.providers.hfd",
        site=Site(
            "hfd",
            "HFD",
            "HFD",
            "https://www.humanfertility.org",
            "HFD.zip from humanfertility.org/Data/ZippedDataFiles",
            "databases:fetch_hfd",
            needs_login=True,
        ),
        is_reserved=True,
    ),
    "hmd": Origin(
        "Human Mortality Database",
        "Human Mortality Database. Max Planck Institute for Demographic Research (Germany), University of California, "
        "Berkeley (USA) and French Institute for Demographic Studies (France). www.mortality.org",
        _WITH_DATE,
        rank=30,
        country_year_rank=4,
        lends_to_parts=True,
        item_pairs=_pairs("Births+Population"),
        reader="fertility.sources.providers.hmd",
        site=Site(
            "hmd",
            "HMD",
            "HMD",
            "https://www.mortality.org",
            "the births, population, exposures and female life tables from mortality.org/Data/ZippedDataFiles",
            "databases:fetch_hmd",
            needs_login=True,
        ),
        is_reserved=True,
    ),
    "world_bank": replace(
        _WORLD_BANK,
        rank=50,
        country_year_rank=3,
        copies="wpp_projection",
        item_pairs=_pairs(
            "SP.DYN.CBRT.IN+SP.POP.TOTL SP.DYN.CBRT.IN+SP.POP.1519.FE.5Y SP.DYN.CBRT.IN+SP.POP.1519.FE "
            "SP.POP.TOTL.FE.ZS+SP.POP.1519.FE.5Y"
        ),
        reader="fertility.sources.providers.world_bank",
        site=Site(
            "world-bank",
            "World Bank",
            "WORLD_BANK",
            "https://api.worldbank.org",
            "each indicator's CSV from data.worldbank.org/indicator",
            "world_bank:fetch",
        ),
        is_reserved=True,
    ),
    "world_bank_projection": replace(
        _WORLD_BANK,
        title="World Bank, projection",
        citation="World Bank. Population Estimates and Projections. databank.worldbank.org",
        rank=80,
        is_projection=True,
        continues="world_bank",
    ),
    "wpp": replace(
        _WPP,
        rank=60,
        country_year_rank=2,
        reader="fertility.sources.providers.wpp",
        site=Site(
            "wpp",
            "UN",
            "WPP",
            "https://population.un.org",
            "the CSV files of indicators, fertility, population and life tables from population.un.org/wpp",
            "wpp:fetch",
        ),
    ),
    "wpp_5y": replace(_WPP, title=f"{_WPP.title}, five-year periods", rank=70, year_width=5),
    "wpp_projection": replace(
        _WPP, title=f"{_WPP.title}, medium projection", rank=90, is_projection=True, continues="wpp"
    ),
    "wpp_5y_projection": replace(
        _WPP,
        title=f"{_WPP.title}, medium projection in five-year periods",
        rank=100,
        year_width=5,
        is_projection=True,
        continues="wpp_5y",
    ),
    "dhs": Origin(
        "Demographic and Health Surveys",
        "The DHS Program, ICF. dhsprogram.com",
        "The terms of your registration with The DHS Program",
        is_survey=True,
        reader="fertility.sources.providers.dhs",
        is_reserved=True,
    ),
    "eurostat": Origin(
        "Eurostat",
        "Eurostat. Population and demography database. ec.europa.eu/eurostat",
        "CC BY 4.0",
        rank=20,
        prefers_rates=True,
        item_pairs=tuple(
            (f"{dataset}.births_by_age", "demo_pjan.women_by_age")
            for dataset in ("demo_fordagec", "demo_fasec", "demo_fagec")
        ),
        borrows_from="hmd",
        site=Site(
            "eurostat",
            "Eurostat",
            "EUROSTAT",
            "https://ec.europa.eu",
            "demo_frate, demo_fordagec and demo_pjan as TSV from ec.europa.eu/eurostat/databrowser",
            "eurostat:fetch",
        ),
    ),
    "hfc": Origin(
        "Human Fertility Collection",
        f"Human Fertility Collection. {_HFD_CITATION}www.fertilitydata.org",
        _WITH_DATE,
        rank=40,
    ),
    "stff": Origin(
        "Short-Term Fertility Fluctuations",
        f"Human Fertility Database, Short-Term Fertility Fluctuations. {_HFD_CITATION}www.humanfertility.org",
        _WITH_DATE,
        rank=45,
        site=Site(
            "stff",
            "HFD's monthly series",
            "STFF",
            "https://www.humanfertility.org",
            "stff.csv from humanfertility.org/Data/STFF",
            "stff:fetch",
        ),
    ),
    "undata": Origin("UNdata", "United Nations Statistics Division. UNdata. data.un.org", "UNdata's terms of use"),
    "statistics_canada": Origin("Statistics Canada", "Statistics Canada. www.statcan.gc.ca", "Its own open licence"),
    "owid": Origin(
        "Our World in Data", "Our World in Data. ourworldindata.org", "The terms of each chart and of its own sources"
    ),
}
#: The names that no user's own table can have.
RESERVED = [name for name, origin in ORIGINS.items() if origin.is_reserved]

OWN = Origin(
    "Own tables",
    "Tables supplied by the owner of this warehouse",
    "As set by their owner",
    reader="fertility.sources.own",
)
#: Ends the item of a provider's correction, which beats the other items of its vintage wherever it has figures.
CORRECTION = "_update"
#: What meta.file calls a file that no provider's layout fits.
OWN_ITEM = "own table"
SIMULATED = "SIMULATED DATA: made by `fertility demo`, not observed. Do not cite."


def sites() -> dict[str, Site]:
    """The downloads by name."""
    return {origin.site.name: origin.site for origin in ORIGINS.values() if origin.site}
