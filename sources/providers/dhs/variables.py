"""The variables of a DHS recode that we read, and which kind of recode a file is."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from fertility.schemas.errors import DataError
from fertility.sources.reading import File, NotNeeded

REQUIRED = {"v005": "sample weight", "v008": "month of the interview", "v011": "month of the woman's birth"}
#: The all-women factor that goes with each way of dividing the sample.
FACTORS = {"all": "awfactt", "residence": "awfactu", "region": "awfactr", "education": "awfacte", "wealth": "awfactw"}
#: Codes in Stata's files, and often their labels in a CSV.
LABELLED = (
    *("v000", "v020", "v022", "v023", "v024", "v025", "v106", "v190"),
    *("v213", "v312", "v405", "v406", "v502", "v536"),
)
#: A letter for each month. Their leading blanks say which month that is.
CALENDARS = ("vcal_1", "vcal_2")
_NUMERIC = (*REQUIRED, "v001", "v018", "v021", "v201", *FACTORS.values())
#: Since DHS-7 these count whole months from the days of birth, and so can be a month less than b3 implies.
COUNTED_MONTHS = {"b11": "months since the preceding birth", "b19": "months since the birth"}
#: They matter only for the births of the last five years, which DHS lists first.
_LATEST_BIRTHS = [f"{name}_{i:02}" for name in COUNTED_MONTHS for i in range(1, 11)]
_OTHER_RECODES = {"mv": "men's", "hv": "household"}
_WOMENS_FILE = "Use the survey's women's file (individual recode), which has IR in its name, such as KEIR72FL.DTA."


@dataclass(frozen=True)
class Answers:
    """A row for each woman: our variables as numbers, the labelled ones as text, and her `line` in the file."""

    rows: pl.DataFrame
    #: Makes the error for a cause and a line.
    error: Callable[[str, int | None], DataError]

    def refuse(self, wrong: pl.Expr, cause: str, *values: pl.Expr | str) -> None:
        """Stop at the first row that is wrong. Its `values` fill the braces of `cause`."""
        row = self.rows.select(wrong.arg_true().first()).item()
        if row is not None:
            found = self.rows.slice(row, 1)
            shown = (str(found.select(value).item()).removesuffix(".0")[:60] for value in values)
            raise self.error(cause.format(*shown), found["line"].item())

    def has(self, *names: str) -> bool:
        return all(name in self.rows and self.rows[name].count() for name in names)

    def coded(self, name: str, meanings: Mapping[str, object]) -> pl.Expr:
        """What each answer means, by the first pattern that fits its code or label. DHS's "missing" is NULL."""
        found, unknown = {}, []
        for answer in self.rows[name].drop_nulls().unique():
            word = re.sub(r"^\[?\d+\]?[. ]+(?=[a-z])", "", answer.lower())
            fitting = [meaning for pattern, meaning in meanings.items() if re.fullmatch(pattern, word)]
            if fitting:
                found[answer] = fitting[0]
            elif not re.fullmatch("9?[89]|missing|don't know|other", word):
                unknown.append(answer)
        cause = f"{name} is {{!r}}, which is none of its codes or English labels. Save the file with DHS's codes."
        self.refuse(pl.col(name).is_in(unknown), cause, name)
        return pl.col(name).replace_strict(found, default=None, return_dtype=pl.Series(meanings.values()).dtype)


def _standard(name: str) -> str:
    """SPSS and R write B3$01 and b3.01 for b3_01."""
    name = name.strip().lower()
    birth = re.fullmatch(r"(b3|b11|b19)[_$. ]([0-9]{1,2})", name)
    return f"{birth[1]}_{int(birth[2]):02}" if birth else re.sub(r"^vcal[$. ]", "vcal_", name)


def is_recode(header: Sequence[str]) -> bool:
    return len({_standard(name) for name in header} & {*REQUIRED, "v021", "b3_01"}) >= 2


def other_recode(file: File, header: Sequence[str]) -> NotNeeded | None:
    """A men's or a household file, which may lie beside the women's in a folder. Naming one is an error."""
    names = {_standard(name) for name in header}
    for letters, what in _OTHER_RECODES.items():
        if {f"{letters}005", f"{letters}008"} <= names:
            if file.named:
                raise file.error(f"this is a DHS {what} file, which has no birth histories. {_WOMENS_FILE}")
            return NotNeeded(f"a DHS {what} file")
    return None


def birth_columns(names: Sequence[str]) -> list[str]:
    return sorted(name for name in names if name.startswith("b3_"))


def needed(file: File, header: Sequence[str]) -> dict[int, str]:
    """The position and standard name of each column to read. Only a complete women's file passes."""
    names = [_standard(name) for name in header]
    births = [name for name in names if re.fullmatch("b3_[0-9]{2}", name)]
    if not births and {"b3", "bidx"} & set(names):
        raise file.error(
            "this is a births or children's file. It lacks the childless women, so it gives no fertility rates. "
            + _WOMENS_FILE
        )
    if "mv008" in names:
        raise file.error(f"this is a couples' file. It lacks the women who have no partner. {_WOMENS_FILE}")
    last = max((int(name[3:]) for name in births), default=1)
    wanted = REQUIRED | {f"b3_{i:02}": "month of a child's birth" for i in range(1, max(last, 1) + 1)}
    if "v001" not in names:
        wanted["v021"] = "sampling cluster"
    if missing := [f"{name} ({meaning})" for name, meaning in wanted.items() if name not in names]:
        lacks = f"the column {missing[0]} is" if len(missing) == 1 else f"the columns {', '.join(missing)} are"
        raise file.error(f"{lacks} missing. Keep v005, v008, v011, v021 and every b3 column of the women's file.")
    known = (*_NUMERIC, *LABELLED, *CALENDARS, *_LATEST_BIRTHS, *wanted)
    chosen = {i: name for i, name in enumerate(names) if name in known}
    if twice := [name for name in chosen.values() if names.count(name) > 1]:
        raise file.error(f"two columns are named {twice[0]}. Remove one.")
    return chosen
