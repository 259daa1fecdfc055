"""The population codes of HFD and HMD, and which population a file is about."""

import re
from dataclasses import dataclass

import polars as pl

from fertility.schemas import frames, raw
from fertility.sources.providers.human_databases.heading import Heading, plain
from fertility.sources.reading import File, Options

#: Each code with its name, and then the other names that titles use.
_NAMES = {
    "AUS": ("Australia",),
    "AUT": ("Austria",),
    "BEL": ("Belgium",),
    "BGR": ("Bulgaria",),
    "BLR": ("Belarus",),
    "CAN": ("Canada",),
    "CAN_QUE": ("Quebec",),
    "CHE": ("Switzerland",),
    "CHL": ("Chile",),
    "CZE": ("Czechia", "Czech Republic"),
    "DEUTE": ("East Germany", "Germany East"),
    "DEUTNP": ("Germany", "Germany Total Population"),
    "DEUTW": ("West Germany", "Germany West"),
    "DNK": ("Denmark",),
    "ESP": ("Spain",),
    "EST": ("Estonia",),
    "FIN": ("Finland",),
    "FRACNP": ("France, civilian population",),
    "FRATNP": ("France", "France Total Population"),
    "GBRCENW": ("England and Wales, civilian population", "England and Wales Civilian National Population"),
    "GBRTENW": ("England and Wales", "England and Wales Total Population", "UK - England and Wales"),
    "GBR_NIR": ("Northern Ireland", "UK - Northern Ireland"),
    "GBR_NP": ("United Kingdom",),
    "GBR_SCO": ("Scotland", "UK - Scotland"),
    "GRC": ("Greece",),
    "GRL": ("Greenland",),
    "HKG": ("Hong Kong",),
    "HRV": ("Croatia",),
    "HUN": ("Hungary",),
    "IRL": ("Ireland",),
    "ISL": ("Iceland",),
    "ISR": ("Israel", "Israel Total Population"),
    "ITA": ("Italy",),
    "JPN": ("Japan",),
    "KOR": ("Republic of Korea", "South Korea"),
    "LTU": ("Lithuania",),
    "LUX": ("Luxembourg",),
    "LVA": ("Latvia",),
    "NLD": ("Netherlands",),
    "NOR": ("Norway",),
    "NZL_MA": ("New Zealand, Maori", "New Zealand -- Maori"),
    "NZL_NM": ("New Zealand, non-Maori", "New Zealand -- Non-Maori"),
    "NZL_NP": ("New Zealand",),
    "POL": ("Poland",),
    "PRT": ("Portugal",),
    "ROU": ("Romania",),
    "RUS": ("Russia",),
    "SGP": ("Singapore",),
    "SVK": ("Slovakia",),
    "SVN": ("Slovenia",),
    "SWE": ("Sweden",),
    "TWN": ("Taiwan",),
    "UKR": ("Ukraine",),
    "USA": ("United States", "The United States of America", "USA"),
}
_CODES = {plain(name): code for code, names in _NAMES.items() for name in names}
_IN_FILE_NAME = re.compile(r"[A-Z]{3}[A-Z0-9_]*?(?=[a-z.]|_[a-z])")
_CODE = re.compile("[A-Z][A-Z0-9_]+")


def is_known(code: str | None) -> bool:
    return code in _NAMES


@dataclass(frozen=True)
class Located:
    rows: pl.DataFrame
    places: pl.DataFrame
    uses_options: bool = False


def place_row(source: str, item: str, code: str, title_name: str | None) -> dict[str, str | None]:
    """Codes start with the ISO code. The whole country has no suffix, or one for "total national population"."""
    is_whole = re.fullmatch("[A-Z]{3}(TNP|_NP)?", code)
    is_part = not is_whole and re.match("[A-Z]{3}", code)
    return {
        "source": source,
        "item": item,
        "country": code,
        "name": _NAMES[code][0] if code in _NAMES else title_name,
        "iso_code": code[:3] if is_whole else None,
        "kind": "part" if is_part else "country",
        "part_of": code[:3] if is_part else None,
    }


def _code(file: File, title_name: str) -> str | None:
    in_title = _CODES.get(plain(title_name))
    in_name = found.group() if (found := _IN_FILE_NAME.match(file.name)) else None
    if in_name in ("HFD", "HMD"):
        in_name = None
    # The title decides, but "Germany" may stand above the file of one of its parts.
    if in_title and not (in_name in _NAMES and in_name[:3] == in_title[:3] and _NAMES[in_title][0] in _WHOLES):
        return in_title
    return in_name


_WHOLES = ("France", "Germany", "New Zealand", "United Kingdom")


def located(
    file: File, heading: Heading, rows: pl.DataFrame, source: str, item: str, title_name: str, options: Options
) -> Located:
    """The rows with `source`, `item` and `country`, and the rows of raw.places that go with them."""

    def labelled(**labels: str) -> pl.DataFrame:
        return rows.hstack(
            [frames.constant(name, text, pl.Categorical(), rows.height) for name, text in labels.items()]
        )

    if heading.is_pooled:
        column = heading.columns[0].lower()
        if rows[column].has_nulls():
            raise file.error("the row has no country code.", rows.filter(pl.col(column).is_null())["line"][0])
        rows = labelled(source=source, item=item).hstack([rows[column].cast(pl.Categorical).alias("country")])
        codes = rows["country"].unique(maintain_order=True).to_list()
        if wrong := next((code for code in codes if not _CODE.fullmatch(code)), None):
            cause = f"{heading.columns[0]} is {wrong[:40]!r}, which is not a code such as SWE or GBR_SCO."
            raise file.error(cause, rows.filter(pl.col(column) == wrong)["line"][0])
        places = [place_row(source, item, code, None) for code in codes]
        return Located(rows, frames.from_rows(raw.Places, places))
    own_code = _code(file, title_name)
    if not (code := own_code or options.country):
        raise file.error(
            "neither the title nor the file's name tells the population. Give its code with --country, "
            "or start the name with it, as the provider does (SWEasfrRR.txt, SWE.Births.txt)."
        )
    places = frames.from_rows(raw.Places, [place_row(source, item, code, title_name.strip(", ") or None)])
    return Located(labelled(source=source, item=item, country=code), places, uses_options=own_code is None)
