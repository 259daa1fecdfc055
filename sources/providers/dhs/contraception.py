"""Episodes of contraceptive use in a woman's calendar, tallied for a life table by DHS's rules."""

import numpy as np
import polars as pl

from fertility.schemas import survey
from fertility.sources.providers.dhs.variables import Answers

NEEDED = ("vcal_1", "vcal_2", "v018")
#: The last three months are left out, since a woman may not yet know that her method has failed.
_LATEST_MONTH, _EARLIEST_MONTH = 3, 62
_NO_METHOD = list("0BPT? ")
_METHODS = {
    "1": "pill",
    "2": "iud",
    "3": "injectable",
    "4": "diaphragm",
    "5": "male_condom",
    "6": "female_sterilisation",
    "7": "male_sterilisation",
    "8": "rhythm",
    "9": "withdrawal",
    "A": "abstinence",
    "C": "female_condom",
    "E": "emergency",
    "F": "foam",
    "L": "lactational_amenorrhoea",
    "N": "implant",
    "S": "standard_days",
}
_REASONS = {
    "1": "failure",
    "2": "wants_pregnancy",
    **dict.fromkeys("9AD", "other_fertility"),
    **dict.fromkeys("45", "health"),
    "7": "better_method",
    **dict.fromkeys("68C", "other_method"),
}


def episode_tallies(answers: Answers, weights: pl.Series) -> pl.DataFrame:
    """The rows of raw.survey_episodes, without the columns that name the survey."""
    methods = pl.col("vcal_1")
    interview = methods.str.len_chars() - methods.str.strip_chars_start(" ").str.len_chars() + 1
    answers.refuse(
        methods.is_not_null() & interview.ne_missing(pl.col("v018")),
        "vcal_1 starts at position {}, but v018 puts the interview at {}. Save the file with its leading blanks.",
        interview,
        "v018",
    )
    for name in ("vcal_1", "vcal_2"):
        answers.refuse(pl.col(name).str.contains("[^ -~]"), f"{name} holds a character that is no calendar's code.")
    episodes = _in_window(_episodes(answers.rows))
    episodes = episodes.with_columns(weight=weights.gather(episodes["woman"]))
    return _tallied(pl.concat([episodes, episodes.with_columns(method=pl.lit("all"))]))


def _letters(calendar: pl.Series, width: int) -> np.ndarray:
    """A row for each woman and a column for each month, the latest first."""
    text = calendar.fill_null("").str.slice(0, width).str.pad_end(width).str.join("").item()
    return np.frombuffer(text.encode(), np.uint8).reshape(-1, width)


def _episodes(rows: pl.DataFrame) -> pl.DataFrame:
    """Each run of one method, with its `first` and `last` month counted back from the interview."""
    width = rows.select(pl.col("vcal_1").str.len_chars().max()).item() + 1
    # Blank months are added at each end, so that every month has neighbours.
    methods, reasons = (
        np.pad(_letters(rows[name], width), ((0, 0), (2, 0)), constant_values=32) for name in NEEDED[:2]
    )
    is_use = ~np.isin(methods, [ord(code) for code in _NO_METHOD])
    woman, last = np.nonzero(is_use & (methods != np.roll(methods, 1, axis=1)))
    _, first = np.nonzero(is_use & (methods != np.roll(methods, -1, axis=1)))
    interview = rows["v018"].fill_null(0).cast(pl.Int32).to_numpy()[woman] + 1
    reason = reasons[woman, last]
    after_a_pause = (reason == ord("7")) & (methods[woman, last - 1] == ord("0")) & is_use[woman, last - 2]
    episodes = pl.DataFrame(
        {
            "woman": woman,
            "first": first - interview,
            "last": last - interview,
            "method": methods[woman, last],
            "reason": reason,
            "is_switch": is_use[woman, last - 1] | after_a_pause,
        }
    )
    # Nobody knows when an episode began that is under way in the calendar's first month.
    return episodes.filter(methods[woman, first + 1] != ord(" ")).with_columns(
        pl.col(name).replace_strict({ord(code): word for code, word in words.items()}, default="other")
        for name, words in (("method", _METHODS), ("reason", _REASONS))
    )


def _in_window(episodes: pl.DataFrame) -> pl.DataFrame:
    """Add the months of use at which each episode enters and leaves the window."""
    first, last = pl.col("first"), pl.col("last")
    return episodes.filter(first >= _LATEST_MONTH, last <= _EARLIEST_MONTH).with_columns(
        entry=(first - _EARLIEST_MONTH).clip(0) + 1,
        exit=first - last.clip(_LATEST_MONTH) + 1,
        has_ended=last >= _LATEST_MONTH,
    )


def _tallied(episodes: pl.DataFrame) -> pl.DataFrame:
    month, weight = pl.col("month"), pl.col("weight")
    ends = pl.col("has_ended") & (pl.col("exit") == month)
    months = pl.DataFrame({"month": range(1, survey.MONTHS_OF_USE + 1)})
    return (
        episodes.join(months, how="cross")
        .group_by("method", "month")
        .agg(
            *(weight.filter(ends, pl.col("reason") == name).sum().alias(name) for name in survey.REASONS),
            switch=weight.filter(ends, "is_switch").sum(),
            at_risk=weight.filter(month.is_between("entry", "exit")).sum(),
            episodes=weight.sum(),
            women=pl.col("woman").n_unique(),
        )
    )
