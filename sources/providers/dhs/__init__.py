"""DHS women's files (individual recodes), as Stata's .dta or as CSV. Only tallies leave this package."""

import hashlib
import re
from datetime import date

import polars as pl

from fertility.schemas import raw, survey
from fertility.schemas.frames import label
from fertility.schemas.table import Table
from fertility.sources.providers.dhs import contraception, delimited, determinants, places, stata
from fertility.sources.providers.dhs.histories import Histories, histories, left_out_if_unreadable
from fertility.sources.providers.dhs.tallies import tallies
from fertility.sources.providers.dhs.variables import Answers
from fertility.sources.reading import File, Note, NotNeeded, Options, Reading

_FIRST_YEAR = 1960


def expects(name: str) -> bool:
    return bool(re.fullmatch(r"(?i)[a-z]{2}ir[0-9][0-9a-z](fl)?\.(dta|csv)", name))


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    answers = stata.answers(file) if stata.is_stata(file) else delimited.answers(file)
    if not isinstance(answers, Answers):
        return answers
    sample = histories(answers)
    country = _country(answers) or options.country
    if not country:
        raise file.error("the file has no v000 to tell its country. Name it with --country, such as --country KEN.")
    notes = list(sample.notes)
    frames = _contraception(answers, sample, notes)
    del answers  # a large survey's columns are not needed while it is tallied
    iso3, name = places.iso_country(country)
    months = sample.women["interview"].sort()
    middle = months[(len(months) - 1) // 2]
    calendar, shift = places.calendar(iso3, middle)
    year = _year(middle + shift)
    if not _FIRST_YEAR <= year <= date.today().year + 1:
        raise file.error(
            f"v008 dates the interviews to {year}. It must count months from January 1900; the calendars of "
            "Afghanistan, Ethiopia and Nepal are converted where v000 or --country names that country."
        )
    fieldwork = {
        "file_name": re.sub(r"\.[A-Za-z]{3,4}$", "", file.name) or file.name,
        "first_month": _month(months[0] + shift),
        "last_month": _month(months[-1] + shift),
        "calendar": calendar,
        "is_ever_married": sample.is_ever_married,
    }
    frames |= tallies(sample.women, sample.births, sample.dimensions)
    frames[survey.RawSurveys] = pl.DataFrame([fieldwork])
    frames = {table: rows.with_columns(year=year) for table, rows in frames.items()}
    frames[raw.Places] = pl.DataFrame([{"name": name, "iso_code": iso3, "kind": "country" if iso3 else None}])
    item = f"survey_{_fingerprint(sample)}"
    dataset = {"source": label(options.source_or("dhs")), "item": label(item), "country": label(country)}
    if options.country and options.country != country and places.iso_country(options.country)[0] != iso3:
        message = f"Its v000 says {country}, so --country {options.country} does not apply to it."
        notes.append(Note("survey_country", message, "note"))
    if shift:
        notes.append(Note("survey_calendar", f"The dates are read as {calendar}, so the survey is of {year}.", "note"))
    frames = {table: rows.with_columns(**dataset) for table, rows in frames.items()}
    return Reading(item, frames, notes=notes, uses_options=True)


def _contraception(answers: Answers, sample: Histories, notes: list[Note]) -> dict[type[Table], pl.DataFrame]:
    """The tallies of the calendar and of the proximate determinants, where the file has their variables."""
    frames: dict[type[Table], pl.DataFrame] = {}
    if answers.has(*contraception.NEEDED):
        with left_out_if_unreadable("contraceptive life tables", notes):
            frames[survey.RawEpisodes] = contraception.episode_tallies(answers, sample.women["weight"])
    if answers.has(*determinants.NEEDED):
        with left_out_if_unreadable("proximate determinants", notes):
            frames[survey.RawDeterminants] = determinants.determinant_tallies(answers, sample.women, sample.births)
    return frames


def _country(answers: Answers) -> str | None:
    """v000 is DHS's code of the country and the phase of the questionnaire, such as KE7."""
    if "v000" not in answers.rows or (codes := answers.rows["v000"].drop_nulls()).is_empty():
        return None
    code = pl.col("v000")
    cause = "v000 is {!r}, which is no DHS code such as KE7. Correct it, or remove the column and use --country."
    answers.refuse(~code.str.contains("^[A-Za-z]{2}[0-9A-Za-z]?$"), cause, code)
    cause = f"v000 is {{}} here and {codes[0]} above. Give each survey a file of its own."
    answers.refuse(code.str.to_uppercase() != codes[0].upper(), cause, code)
    return codes[0][:2].upper()


def _year(month: int) -> int:
    return 1900 + (month - 1) // 12


def _month(month: int) -> str:
    return f"{_year(month)}-{(month - 1) % 12 + 1:02}"


def _fingerprint(sample: Histories) -> str:
    """The same for the same weights and dates, in any format and order of rows."""
    women = sample.women.select("interview", "born", (pl.col("weight") * 1e6).round())
    births = sample.births.select("month", born=sample.women["born"].gather(sample.births["woman"]))
    digest = hashlib.sha256()
    for rows in (women, births):
        for column in rows.sort(rows.columns):
            digest.update(column.to_numpy().astype("<i8").tobytes())
    return digest.hexdigest()[:8]
