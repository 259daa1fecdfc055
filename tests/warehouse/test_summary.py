from dataclasses import replace
from datetime import date

import pytest
from sql_tables import Tables

from fertility.schemas import catalog
from fertility.warehouse import overview as counting
from fertility.warehouse import status
from fertility.warehouse.outcome import Outcome
from fertility.warehouse.overview import Overview
from fertility.warehouse.summary import summary_lines

NOTHING = Overview(
    is_simulated=False,
    sources=[],
    tables={"report.yearbook": 2, "mart.lowest": 10},
    unfilled={},
    findings=[],
    headlines={"births_15_49": [], "cbr_gfr": [], "c_ratio": []},
    reconciliation={},
)


def summary(outcome=None, **facts):
    published = Outcome("published", "w.duckdb", 1, 1.0, overview=replace(NOTHING, **facts), **outcome or {})
    return "\n".join(summary_lines(published))


def test_it_suggests_the_yearbook_and_lists_models_and_outputs():
    text = summary({"written": ["out/lowest.csv"], "not_written": ["out/page.html: the disk is full"]})
    assert all(words in text for words in ("FROM yearbook", "lowest 10", "Written: out/lowest.csv.", "disk is full"))


@pytest.mark.parametrize(("n", "is_shown"), [(39, False), (40, True)])
def test_a_statistic_of_too_few_cases_is_left_out(n, is_shown):
    shares = [{"source": "own", "n": n, "p025": 0.99, "p975": 1.0}]
    assert ("middle 95%" in summary(headlines=NOTHING.headlines | {"births_15_49": shares})) is is_shown


def test_a_finding_names_its_place_or_starts_with_its_message():
    bare = dict.fromkeys(("source", "country", "name", "first_year", "last_year", "file"))
    bare |= {"kind": "download", "severity": "note", "message": "Released in July."}
    named = bare | {"source": "wpp", "country": "728", "name": "South Sudan", "first_year": 1985, "last_year": 1990}
    text = summary(findings=[bare, named])
    assert "\n    Released in July.\n    South Sudan (wpp), 1985–1990: Released" in text


def test_agreement_is_counted_by_source_and_release():
    row = {"source": "hfd", "compared": 2396, "agree": 2395, "compared_across_vintages": 9, "agree_across_vintages": 4}
    text = summary(reconciliation_by_source=[row])
    assert "own, 2,395 of 2,396 within one release; 4 of 9 across files of different dates" in text


def test_a_model_with_nothing_but_reasons_is_not_filled():
    tables = Tables()
    for name in catalog.tables():
        tables.create(name)
    tables.add("model.proximate", tfr_observed=5.0, reason="no marital rates")
    assert "model.proximate" in counting._counts(tables.db)[1]
    tables.add("model.proximate", marriage_index=0.6)
    assert "model.proximate" not in counting._counts(tables.db)[1]


def test_status_names_the_files_that_would_fill_a_revisions_gap():
    tables, old, new = Tables(), date(2019, 6, 17), date(2024, 7, 11)
    tables.add("meta.dictionary", table_name="core.release")
    for vintage, items in ((old, ("tfr of 2019", "popF")), (new, ("tfr",))):
        tables.add("core.release", source="wpp_5y", country="887", vintage=vintage, is_used=vintage == new)
        for item in items:
            tables.add("meta.dataset", source="wpp_5y", country="887", vintage=vintage, item=item)
    gap, download = status._gap_lines(status._revision_gaps(tables.db))
    assert gap.endswith("cannot use popF of 2019-06-17. Load those files of 2024 instead.")
    assert "--download wpp" in download
