"""Which cells are read: `keep`, and what becomes of a dimension that has no role."""

import re

from fertility.sources.mapping import Mapping, listed
from fertility.sources.own import headers
from fertility.sources.reading import Note
from fertility.sources.tables import labels, phrases
from fertility.sources.tables.long import HEADING, LongTable
from fertility.sources.tables.meanings import IGNORE, relabelling
from fertility.sources.tables.roles import SECTION, key

#: In `by`, all the dimensions that have no other role.
ALL_OTHERS = "*"
#: The names of columns that make a row stand for some of a place's people, even where they hold one value.
_SUBGROUPS = re.compile(
    r"(mothers?)?(citizenship|nationality|education(al)?(level|attainment)?|race|ethnicity|ethnicgroup|religion|origin|"
    r"(country|place)ofbirth|residence|urbanrural|ruralurban|area|quarter|quintile|wealthquintile|subgroup|"
    r"staatsangehörigkeit|nationalität|nacionalidad|nationalité|medborgarskap)(of(the)?mother)?|.*father.*"
)


_REMARKS = re.compile(r"(?i)(remark|note|footnote|comment|source)s?")
_WORDED = re.compile(r"[a-zà-ÿ]{3}|[^\x00-\u024f]")


def shown(texts: list[str], most: int = 4) -> str:
    return ", ".join(repr(" ".join(text.split())[:50]) for text in texts[:most]) + ", …" * (len(texts) > most)


def check_names(table: LongTable, mapping: Mapping) -> None:
    """A slip in a user's `by` or `keep` would read the rows as something else."""
    names = {key(name) for name in table.dimensions}
    for part, given in (("by", mapping.by), ("keep", list(mapping.keep))):
        if absent := [name for name in given if key(name) not in names and name != ALL_OTHERS]:
            have = shown([name for name in table.dimensions if name != HEADING], 12)
            raise table.unclear(f"{part} names the column {absent[0]!r}, but the columns of labels are {have}.")


def kept(table: LongTable, mapping: Mapping) -> LongTable:
    """Without the cells that `keep` leaves out, or whose label the mapping calls ignore."""
    wanted = {key(name): {key(str(text)) for text in listed(texts)} for name, texts in mapping.keep.items()}
    for name in table.dimensions if wanted or mapping.labels else ():
        ours, texts, only = relabelling(mapping, name), table.labels(name), wanted.get(key(name))
        spellings = {text: {key(text), key(ours(text) or text), *map(key, text.split("\n"))} for text in texts}
        read = {text for text in texts if ours(text) != IGNORE and (only is None or only & spellings[text])}
        if only and not read:
            raise table.unclear(f"keep leaves no rows: column {name} has {shown(texts, 8)}.")
        if len(read) < len(texts):
            table = table.where([text in read for text in table.dimensions[name]])
    return table


def without_unknown(
    table: LongTable, roles: dict[str, str], mapping: Mapping, is_mapped: bool, notes: list[Note]
) -> LongTable:
    """A dimension with no role is ignored where that changes no row's meaning. Else only its total can be read."""
    settled = {key(name) for name, texts in mapping.keep.items() if len(listed(texts)) == 1}
    unknown = [name for name in table.dimensions if name not in roles and key(name) not in settled]
    known = [name for name, role in roles.items() if role not in ("ignore", "flag", "name", "part_of")]
    has_places = any(role == "country" and len(table.labels(name)) > 1 for name, role in roles.items())
    for name in sorted(unknown, key=lambda name: not any(map(labels.is_everyone, table.labels(name)))):
        texts, column = table.labels(name), " ".join(name.split())
        totals = [text for text in texts if labels.is_everyone(text)] or [text for text in texts if not text]
        # In an office's table, one worded label is a choice among others, and so is a line that heads some rows.
        is_choice = (
            len(texts) == 1
            and _WORDED.search(texts[0])
            and not _REMARKS.fullmatch(name)
            and not (table.is_own or is_mapped)
        )
        # Sections may only sort the places, but a title among them starts another table.
        is_section = name == SECTION and (not has_places or any(map(_is_title, texts)))
        is_trait = is_subgroup(name) or is_choice or is_section
        if totals == texts or not (is_trait or tells_apart(table, name, known)):
            continue
        advice = (
            f'In a mapping, by = ["{column}"] reads each as a subgroup, keep = {{ "{column}" = "{texts[0]}" }} reads '
            f'one as the place, and columns = {{ "{column}" = "…" }} says what else it is.'
        )
        if len(totals) != 1 or not (totals[0] or is_trait):
            cause = f"the column {column!r} holds {shown(texts)}, and ignoring it could change what the rows mean."
            raise (table.error if table.is_own else table.unclear)(f"{cause} {advice}", table.header_line)
        table = table.where([text == totals[0] for text in table.dimensions[name]])
        unknown.remove(name)
        notes.append(Note("total_only", f"Of the column {column!r}, only {totals[0]!r} is read. {advice}"))
    _note_ignored(table, [name for name in unknown if table.is_own or not _is_code(table, name, known)], notes)
    return table


def _is_title(text: str) -> bool:
    return bool(phrases.title_variables(text)) or phrases.is_heading(text)


def is_subgroup(name: str) -> bool:
    return bool(_SUBGROUPS.fullmatch(headers.squeezed(name)))


def tells_apart(table: LongTable, name: str, known: list[str]) -> bool:
    if len(set(table.dimensions[name])) < 2:
        return False
    seen: dict[tuple, tuple] = {}
    for cell in zip(table.values, table.dimensions[name], *(table.dimensions[other] for other in known), strict=True):
        first = cell if cell[0] in ("", None) else seen.setdefault(cell[2:], cell)
        # An office's table may list one place in two sections.
        if first[1] != cell[1] and (name != SECTION or first[0] != cell[0]):
            return True
    return False


def _is_code(table: LongTable, name: str, known: list[str]) -> bool:
    """Whether it only repeats a known dimension in other words."""
    count = len(table.labels(name))
    twins = (other for other in known if len(table.labels(other)) == count > 1)
    return any(len(set(zip(table.dimensions[name], table.dimensions[other], strict=True))) == count for other in twins)


def _note_ignored(table: LongTable, unknown: list[str], notes: list[Note]) -> None:
    def described(name: str) -> str:
        texts = table.labels(name)
        return shown([name]) + (f" (always {shown(texts)})" if len(texts) == 1 and texts[0][:1].isalpha() else "")

    if names := [*map(described, unknown), *(shown([name]) for name in table.ignored)]:
        advice = " If one makes the rows a subgroup, name it in by of a mapping." * any(
            "(always" in one for one in names
        )
        notes.append(Note("unknown_column", f"Unknown columns are ignored: {', '.join(names)}.{advice}"))
