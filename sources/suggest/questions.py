"""What a table leaves open, with the keys of a mapping that settle it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from fertility.sources.formats import Grid, UnclearError

#: What a draft leaves for the user to fill in.
BLANK = "…"
GUESS = "a guess: check it"
MEASURE_CHOICES = "fill it in: births, women, population, asfr, asfr_per_1000, tfr or cbr_per_1000"


@dataclass(frozen=True)
class Answer:
    """A line of a draft."""

    key: str
    value: Any
    remark: str = GUESS
    #: Whether only the user can give it. The draft then has the line as a comment.
    is_open: bool = False
    #: What stands in for a blank value, so that the draft can go on to the next question.
    stand_in: Any = None


@dataclass(eq=False)
class Question(UnclearError):
    """A table that is not loaded until a mapping says more."""

    grid: Grid
    text: str
    at: int | None = None
    answers: Sequence[Answer] = field(default_factory=list)

    def __post_init__(self) -> None:
        super().__init__(self.grid.label, self.text, self.at)

    @property
    def asks_for_country(self) -> bool:
        return [answer.key for answer in self.answers] == ["country"]


def blank(key: str, stand_in: object, remark: str) -> Answer:
    return Answer(key, BLANK, remark, is_open=True, stand_in=stand_in)


ASK_ENCODING = blank("encoding", "cp1250", 'fill it in: how the file was saved, such as "cp1250", "cp1251" or "cp932"')


def offer(key: str, value: object, remark: str) -> Answer:
    """A likely answer, which only the user can confirm."""
    return Answer(key, value, remark, is_open=True)


def blank_labels(texts: Sequence[str], choices: str) -> Answer:
    remark = f'replace each "{BLANK}" with {choices}'
    return Answer("labels", dict.fromkeys(texts, BLANK), remark, stand_in=dict.fromkeys(texts, "ignore"))


def shown(texts: Sequence[str], most: int = 4) -> str:
    return ", ".join(repr(" ".join(text.split())[:50]) for text in texts[:most]) + ", …" * (len(texts) > most)
