"""Figures that the providers print themselves, from extracts of their real files."""

import gzip
import re

import pytest
from pipeline import computed

pytestmark = pytest.mark.slow


def bulgaria(data, tmp_path, ages):
    header, *lines = gzip.decompress((data / "offices/eurostat/estat_demo_frate.tsv.gz").read_bytes()).splitlines(True)
    kept = [line for line in lines if re.match(rb"A,NR,(%b),COMPLET,BG\s" % ages, line)]
    (path := tmp_path / "estat_demo_frate.tsv").write_bytes(b"".join([header, *kept]))
    return computed(path)["period.summary"].filter(year=2023).row(0, named=True)


AGES_15_TO_44 = rb"Y(1[5-9]|[23][0-9]|4[0-4])"


def test_a_cut_extract_takes_eurostats_total(data, tmp_path):
    year = bulgaria(data, tmp_path, b"TOTAL|" + AGES_15_TO_44)
    assert (year["tfr"], year["tfr_basis"], year["mean_age"]) == (1.81442, "published", None)


def test_a_cut_extract_without_the_total_gives_no_tfr(data, tmp_path):
    year = bulgaria(data, tmp_path, AGES_15_TO_44)
    assert year["tfr"] is None and "ages are cut" in year["reason"]


def test_the_holy_see_has_the_uns_own_crude_birth_rate(tmp_path):
    """The UN prints whole births, and a rate of 4.419 from unrounded ones. The population here is invented."""
    (path := tmp_path / "WPP2024_Demographic_Indicators_Medium.csv").write_text(
        "SortOrder,LocID,Location,Variant,Time,TPopulation1July,Births,CBR\n"
        "1,336,Holy See,Medium,2016,0.563,0.002,4.419\n"
    )
    assert computed(path)["period.summary"]["cbr"].item() == pytest.approx(0.004419)
