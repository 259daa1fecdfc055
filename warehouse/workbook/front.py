"""The cover, the contents and the notes."""

from collections.abc import Sequence

import polars as pl

from fertility.schemas.origins import SIMULATED
from fertility.warehouse.workbook.edition import Edition
from fertility.warehouse.workbook.layout import Column, Sheet


def cover(edition: Edition) -> list[tuple[str, str]]:
    """A heading and a paragraph for each part."""
    summary, day = edition.tables.summary, edition.made_at
    places, first, last = summary["country"].n_unique(), summary["year"].min(), summary["year"].max()
    where = "one place" if places == 1 else f"{places:,} places"
    when = f"{first}" if first == last else f"{first} to {last}"
    parts = {
        "Warning": SIMULATED if edition.is_simulated else None,
        "Published by": edition.office,
        "Edition": f"{edition.name}, made on {day.day} {day:%B %Y}",
        "What it holds": f"Births and fertility of {where} in {when}. The sheet Contents lists the tables, and the "
        "sheet Notes explains their terms and shorthand.",
        "How to cite it": ". ".join(filter(None, (edition.office, edition.title, edition.name))) + ".",
        "Sources": "\n".join(edition.citations),
        "Licence": edition.licence,
        "How it was made": f"With fertility {edition.version}, in run {edition.run_id}.",
    }
    return [(heading, text) for heading, text in parts.items() if text]


def contents(sheets: Sequence[Sheet]) -> Sheet:
    listed = [("Notes", "Terms, shorthand and confidentiality")]
    listed += [(sheet.name, sheet.title.removeprefix(f"{sheet.name}: ")) for sheet in sheets]
    columns = [Column("sheet", "Sheet", 14, is_link=True), Column("title", "Title", 76)]
    return Sheet("Contents", "Contents", columns, pl.DataFrame(listed, ["sheet", "title"], orient="row"))


def notes(edition: Edition) -> Sheet:
    by_age = edition.tables.by_age
    hidden = by_age.filter(pl.col("mark") == "c").height
    texts = {
        "[c] Confidential": f"A count from 1 to {edition.min_count - 1} is hidden, with whatever is computed from it "
        "alone. Further figures are hidden so that none of those can be worked out from the rest, so a hidden count "
        f"need not be small. Of the {by_age.height:,} counts by age, {hidden:,} are hidden."
        if edition.min_count > 1
        else "A figure that an earlier edition hid, or that would give one away.",
        "[e] Estimated": "The figures are estimates, as where a former place has been divided among today's.",
        "[p] Provisional": "The figures may still change, as when births are registered late.",
        "[u] Unreliable": "The figure rests on fewer than 20 births, so chance moves it much from year to year. In a "
        "table by age, the note names the age groups concerned.",
        "[x] Not available": "The figure cannot be computed from the data. It does not mean 0.",
        "Total fertility rate": "The TFR is the number of children that a woman would have if the year's rates at each "
        "age held throughout her life.",
        "General fertility rate": "All births of the year per 1,000 women aged 15 to 49.",
        "Crude birth rate": "All births of the year per 1,000 people."
        if edition.tables.summary["cbr_per_1000"].count()
        else None,
        "Mean age": "The mean of the ages at birth, weighted by the rate at each age. So it does not depend on how "
        "many women there are of each age. The mean age at first birth counts first births only.",
        "Bounds": "Even a complete count varies by chance. The bounds hold the underlying level with 95% confidence. "
        "Where a place has hidden counts, the bounds of its TFR and mean age are computed from the figures shown. "
        "A mean age that rests on fewer than 20 births has no bounds.",
        "Sums": "Births to mothers of unknown age are shared out over the ages, and then counts are rounded to whole "
        "numbers. A total may include births whose district is unknown. So the parts need not add up to their total "
        "exactly. Where a place or its parts may have hidden counts, its rates by age are those of the rounded counts.",
    }
    rows = pl.DataFrame([(subject, text) for subject, text in texts.items() if text], ["subject", "text"], orient="row")
    return Sheet("Notes", "Notes", [Column("subject", "Subject", 22), Column("text", "Note", 72)], rows)
