"""What a record's cells mean, as SQL: its date, place, age, order and sex, and what would make it impossible."""

from dataclasses import dataclass, field
from datetime import date

from fertility.schemas.registers import UNKNOWN
from fertility.sources.mapping import Mapping, listed
from fertility.sources.records.opening import literal

ROLES = (
    *("date", "year", "month", "country", "age", "mother_born"),
    *("birth_order", "previous_births", "sex", "registered", "weight"),
)
YOUNGEST, OLDEST = 10, 64
_HIGHEST_ORDER, _FIRST_YEAR = 30, 1500
#: A record's `fault` is 0 if it counts, one of these if it is left out, and else the number of its `Check`.
NOT_KEPT, NO_YEAR, RUNNING_YEAR = -1, -2, -3
_UNKNOWN_WORDS = ("", UNKNOWN, "na", "n/a", "nan", "null", ".", "not stated")
_SEXES = {"male": 1, "m": 1, "boy": 1, "female": 2, "f": 2, "girl": 2}
_AN_AGE = "[1-5][0-9]|6[0-4]"
_AGE_GROUP = f"({_AN_AGE})-({_AN_AGE})|({_AN_AGE})[+]|(<|<=|-)(1[1-9]|2[0-5])"
#: Formats whose dates lose a leading zero where they are stored as numbers, and their lengths.
_ALL_DIGITS = {"%d%m%Y": 8, "%m%d%Y": 8, "%d%m%y": 6, "%m%d%y": 6, "%y%m%d": 6, "%m%Y": 6}


@dataclass(frozen=True)
class Check:
    column: str
    fails: str
    cause: str
    #: Whether the cell may be a code that only lacks a label. Only such a cell is ever shown.
    may_be_code: bool = False


def _is_number(text: str) -> bool:
    return text.removeprefix("-").replace(".", "", 1).isdecimal() and text.isascii()


def labels_of(mapping: Mapping, column: str) -> dict[str, str]:
    """Their labels and ours, for one column."""
    labels = dict.fromkeys(mapping.missing, UNKNOWN)
    labels |= {theirs: ours for theirs, ours in mapping.labels.items() if not isinstance(ours, dict)}
    for name, own in mapping.labels.items():
        if isinstance(own, dict) and name.casefold() == column.casefold():
            labels |= own
    return {theirs.strip(): str(ours).strip() for theirs, ours in labels.items()}


def open_order(mapping: Mapping) -> int | None:
    """The order that holds all later ones, where a label such as 3+ puts it below the fifth."""
    tops = [
        int(label[:-1]) + (role == "previous_births")
        for column, role in mapping.columns.items()
        if role in ("birth_order", "previous_births")
        for label in labels_of(mapping, column).values()
        if label.endswith("+") and label[:-1].isdecimal()
    ]
    return min((top for top in tops if 1 < top < 5), default=None)


@dataclass
class Fields:
    """The expressions for one file. Each may use the names of those before it."""

    mapping: Mapping
    #: The scan's name of each of the file's columns.
    cells: dict[str, str]
    #: The columns that come as ISO dates, whatever `date_format` says.
    iso_dates: set[str]
    today: date
    named: dict[str, str] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._columns = {role: column for column, role in self.mapping.columns.items()}
        self._add_time()
        self._add_age()
        self._add_order()
        self._add_sex()
        self._add_registration()
        self._add_weight()
        self._add_fault()

    def has(self, *roles: str) -> bool:
        return any(role in self._columns for role in roles)

    def query(self, scan: str) -> str:
        for name, expression in self.named.items():
            scan = f"SELECT *, {expression} AS {name} FROM ({scan})"
        return scan

    def _check(self, role: str, fails: str, cause: str, *, may_be_code: bool = False) -> None:
        self.checks.append(Check(self._columns[role], fails, cause, may_be_code))

    def _text(self, role: str) -> str:
        """The cell after its label, in small letters."""
        column = self._columns[role]
        labels = dict.fromkeys(_UNKNOWN_WORDS, UNKNOWN) | labels_of(self.mapping, column)
        text = f"lower(trim(coalesce({self.cells[column]}, '')))"
        cases = (
            f"WHEN {literal(theirs.lower())} THEN {literal(ours.lower())}" for theirs, ours in reversed(labels.items())
        )
        return f"CASE {text} {' '.join(cases)} ELSE {text} END"

    def _add_number(self, role: str) -> None:
        """`ROLE_number`, and `ROLE_label` for the few cells that are not plain numbers. A code is 2 as well as 02."""
        column, plain = self._columns[role], f"{role}_plain"
        cell = self.cells[column]
        self.named[plain] = f"TRY_CAST({cell} AS DOUBLE)"
        codes = [
            f"WHEN {plain} = {float(theirs)} THEN {literal(ours.lower())}"
            for theirs, ours in labels_of(self.mapping, column).items()
            if _is_number(theirs)
        ]
        self.named[f"{role}_label"] = (
            f"CASE WHEN {plain} IS NULL OR isnan({plain}) THEN {self._text(role)} {' '.join(codes)} END"
        )
        labelled = f"TRY_CAST(replace({role}_label, ',', '.') AS DOUBLE)"
        self.named[f"{role}_number"] = f"CASE WHEN {role}_label IS NULL THEN {plain} ELSE {labelled} END"

    def _whole_number(self, role: str, low: int, high: int, cause: str, or_else: str = "false") -> str:
        self._add_number(role)
        number = f"{role}_number"
        self.named[f"{role}_whole"] = (
            f"CASE WHEN {number} BETWEEN {low} AND {high} AND {number} = floor({number}) THEN {number}::SMALLINT END"
        )
        fails = f"{role}_whole IS NULL AND {role}_label IS DISTINCT FROM '{UNKNOWN}' AND ({or_else}) IS NOT TRUE"
        self._check(role, fails, cause, may_be_code=True)
        return f"{role}_whole"

    def _date(self, role: str) -> str:
        column, pattern = self._columns[role], self.mapping.date_format
        cell, name = self.cells[column], f"{role}_day"
        if column in self.iso_dates or not pattern:
            parsed, like = f"TRY_CAST({cell} AS DATE)", '2024-03-31. Give its date_format, such as "%d/%m/%Y"'
        else:
            if size := _ALL_DIGITS.get(pattern):
                cell = f"CASE WHEN strlen(trim({cell})) = {size - 1} THEN '0' || trim({cell}) ELSE {cell} END"
            # Spreadsheets and databases add a time of day.
            tries = (
                f"try_strptime({text}, {literal(pattern)})" for text in (cell, f"split_part(trim({cell}), ' ', 1)")
            )
            parsed, like = f"coalesce({', '.join(tries)})::DATE", f"{date(2024, 3, 31):{pattern}}"
        is_unknown = f"{self._text(role)} = '{UNKNOWN}'"
        is_labelled = bool(labels_of(self.mapping, column))  # as where 1900-01-01 means unknown
        self.named[name] = f"CASE WHEN NOT {is_unknown} THEN {parsed} END" if is_labelled else parsed
        self._check(role, f"CASE WHEN {name} IS NULL THEN NOT {is_unknown} END", f"is no date like {like}.")
        self._check(role, f"{name} < DATE '{_FIRST_YEAR}-01-01'", f"is no date like {like}.")
        self._check(role, f"{name} > DATE '{self.today}'", "lies in the future.")
        return name

    def _add_time(self) -> None:
        if self.has("date"):
            day = self._date("date")
            self.named |= {"year": f"year({day})::SMALLINT", "month": f"month({day})::TINYINT"}
            return
        year = f"{self.mapping.year}::SMALLINT"
        if self.has("year"):
            year = self._whole_number("year", _FIRST_YEAR, self.today.year, "is no year up to this one.")
        month = (
            self._whole_number("month", 1, 12, "is no month from 1 to 12.") if self.has("month") else "NULL::TINYINT"
        )
        self.named |= {"year": year, "month": month}
        if self.has("month"):
            self._check("month", f"year = {self.today.year} AND month > {self.today.month}", "lies in the future.")

    def _add_age(self) -> None:
        """The stated age, or else the one from the mother's date of birth."""
        ages, ages_are = [], f"from {YOUNGEST} to {OLDEST}"
        if self.has("age"):
            is_group = f"regexp_full_match(replace(age_label, ' ', ''), '{_AGE_GROUP}')"
            ages.append(self._whole_number("age", YOUNGEST, OLDEST, f"is no mother's age {ages_are}.", is_group))
            self.named["age_group"] = f"CASE WHEN age_whole IS NULL AND {is_group} THEN replace(age_label, ' ', '') END"
        if self.has("mother_born"):
            born = self._date("mother_born")
            age = f"year - year({born})"
            if self.mapping.age != "reached":
                age += f" - (month(date_day) * 32 + day(date_day) < month({born}) * 32 + day({born}))::INTEGER"
            is_needed = "age_whole IS NULL AND age_group IS NULL" if self.has("age") else "true"
            self.named["worked_out"] = f"CASE WHEN {is_needed} THEN {age} END"
            self._check("mother_born", f"worked_out NOT BETWEEN {YOUNGEST} AND {OLDEST}", f"gives no age {ages_are}.")
            ages.append("worked_out")
        self.named["age"] = f"TRY_CAST(coalesce({', '.join([*ages, 'NULL'])}) AS TINYINT)"

    def _add_order(self) -> None:
        orders = []
        for role, first in (("birth_order", 1), ("previous_births", 0)):
            if self.has(role):
                top, lowest = f"TRY_CAST(rtrim({role}_label, '+') AS SMALLINT)", open_order(self.mapping) or 5
                is_open = f"{role}_label LIKE '%+' AND {top} BETWEEN {lowest - 1 + first} AND {_HIGHEST_ORDER}"
                whole = self._whole_number(
                    role, first, _HIGHEST_ORDER, f"is no number from {first} to {_HIGHEST_ORDER}.", is_open
                )
                orders.append(f"coalesce({whole}, CASE WHEN {is_open} THEN {top} END) + {1 - first}")
        if orders:
            self.named["birth_order"] = f"coalesce({', '.join(orders)})"

    def _add_sex(self) -> None:
        if not self.has("sex"):
            return
        cell, labels = self.cells[self._columns["sex"]], labels_of(self.mapping, self._columns["sex"])
        codes = _SEXES | {UNKNOWN: 0}
        usual = {text.upper(): code for text, code in _SEXES.items() if len(text) == 1} | _SEXES
        usual |= {theirs: codes.get(ours.lower(), "NULL") for theirs, ours in labels.items()}
        # Nearly every cell is spelt just as its label is, which is far quicker to test.
        exact = " ".join(
            f"WHEN {cell} = {literal(text)} THEN {usual[text]}" for text in dict.fromkeys([*labels, *usual])
        )
        numbers = "".join(
            f"WHEN TRY_CAST({cell} AS DOUBLE) = {float(text)} THEN {usual[text]} "
            for text in labels
            if _is_number(text)
        )
        spelt = " ".join(f"WHEN '{text}' THEN {code}" for text, code in codes.items())
        self.named["sex"] = f"CASE {exact} {numbers} ELSE CASE {self._text('sex')} {spelt} END END"
        self._check("sex", "sex IS NULL", "is not male, female or unknown.", may_be_code=True)

    def _add_registration(self) -> None:
        if self.has("registered"):
            day = self._date("registered")
            self.named["delay"] = f"((year({day}) - year) * 12 + month({day}) - month)::INTEGER"
            self._check(
                "registered", f"{day} < date_day" if self.has("date") else "delay < 0", "lies before the birth."
            )

    def _add_weight(self) -> None:
        if self.has("weight"):
            self._add_number("weight")
            self._check("weight", "(weight_number BETWEEN 0 AND 1e9) IS NOT TRUE", "is no weight of 0 or more.")

    def _is_kept(self, column: str, values: list[str]) -> str:
        """A value to keep is the file's, or the label that it is given."""
        labelled = [theirs for theirs, ours in labels_of(self.mapping, column).items() if ours in values]
        cell, texts = self.cells[column], [*values, *labelled]
        numbers = ", ".join(str(float(text)) for text in texts if _is_number(text)) or "NULL"
        is_spelt_so = f"lower(trim(coalesce({cell}, ''))) IN ({', '.join(literal(text.lower()) for text in texts)})"
        return f"({is_spelt_so} OR TRY_CAST({cell} AS DOUBLE) IN ({numbers}))"

    def _add_fault(self) -> None:
        kept = [
            self._is_kept(name, [str(one).strip() for one in listed(some)]) for name, some in self.mapping.keep.items()
        ]
        cases = [(f"{is_kept} IS NOT TRUE", NOT_KEPT) for is_kept in kept]
        cases += [(check.fails, number) for number, check in enumerate(self.checks, 1)]
        cases += [("year IS NULL", NO_YEAR)]
        if not self.has("date", "month"):  # nothing would tell how much of it the file holds
            cases += [(f"year >= {self.today.year}", RUNNING_YEAR)]
        self.named["fault"] = f"(CASE {' '.join(f'WHEN {one} THEN {code}' for one, code in cases)} ELSE 0 END)::TINYINT"
