import json

import pytest
from typer.testing import CliRunner

from fertility.cli.simulate import app
from fertility.schemas.errors import UsageError


def run(command):
    return CliRunner().invoke(app, command.split(), catch_exceptions=False).stdout


def results(command):
    return json.loads(run(f"{command} --format json"))


@pytest.mark.parametrize(
    ("options", "chance"), [("", 0.75), ("--probabilities 0.3,0,0.7", 3 / 7), ("--geometric 0.2126,0.5893", 0.818509)]
)
def test_branching(options, chance):
    assert results(f"branching {options}")["summary"][0]["extinction_probability"] == pytest.approx(chance, abs=5e-7)


@pytest.mark.parametrize(("options", "tfr"), [("", 15.3125), ("--effectiveness 0.9 --start-age 25", 3.08411)])
def test_intervals(options, tfr):
    assert results(f"intervals {options}")["birth_interval"][0]["tfr"] == pytest.approx(tfr, abs=5e-6)


def test_tempo():
    year = results("tempo --shift 1 --years 5 --steady --quantum 1.5")["tempo"][5]
    assert (year["tfr"], year["tfr_bf"]) == pytest.approx((1.2, 1.5))


def test_the_other_formats():
    assert run("tempo --format csv").startswith("year,tfr,mean_age,mean_age_change,tfr_bf\n")
    assert "15.3125" in run("intervals")


@pytest.mark.parametrize(
    "command",
    [
        "branching --probabilities 0.5,0.6",
        "branching --probabilities half",
        "branching --geometric 0.2",
        "branching --geometric 0.2,0.5 --probabilities 1",
        "intervals --fetal-loss 2",
        "tempo --shift 20",
    ],
)
def test_impossible_arguments_are_usage_errors(command):
    with pytest.raises(UsageError):
        run(command)
