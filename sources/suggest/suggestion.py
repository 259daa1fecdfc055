"""The complete mapping of one table, from what the user, a shipped layout and the table itself say."""

import re
import unicodedata
from calendar import month_name
from dataclasses import replace

from fertility.sources import layouts
from fertility.sources.layouts import Layout
from fertility.sources.mapping import ROLES, Mapping
from fertility.sources.reading import Note, Options
from fertility.sources.suggest import (
    body,
    doubts,
    labels,
    marks,
    meanings,
    phrases,
    places,
    quantities,
    roles,
    selection,
    titles,
    units,
)
from fertility.sources.suggest.given import relabelling
from fertility.sources.suggest.meanings import Said
from fertility.sources.suggest.quantities import Measures
from fertility.sources.suggest.questions import blank_labels, shown
from fertility.sources.suggest.table import Header, Table
from fertility.sources.tables import schedules
from fertility.sources.tables.cells import Figures, completed, read_figures
from fertility.sources.tables.complete_mapping import HEADING, TableMapping
from fertility.sources.tables.groups import TOTAL, Group
from fertility.sources.tables.measures import COUNTS, NOTHING, Meaning, combined, measure_of
from fertility.sources.tables.raw_rows import NoFiguresError

_CHILD = re.compile("(?i)child|infant|baby|barnets")
_FATHERS_AGE = re.compile("(?i)age of (the )?father|father.?s.? age|paternal age")
_BY_ORDER = re.compile("(?i)birth order|order of birth")
_ADDED_UP = ("sex", "birth_order", "marital_status")


def suggest(header: Header, options: Options) -> Figures:
    """The table's figures, with the complete mapping that gives them. What is still open raises a `Question`."""
    given = options.mapping or Mapping()
    country = unicodedata.normalize("NFC", options.country or "").strip() or None
    layout = layout_of(header, country)
    if layout.refuse:
        raise header.sheet.grid.unclear(layout.refuse, header.line)
    mapping = given.over(layout.mapping) if layout.title else given
    table = body.table_below(header, mapping)
    is_named = table.has_our_names or bool(table.grid.about.layout) or _names_measure(given)

    selection.check_names(table, given)
    found = roles.roles(table, mapping)
    selection.apply_keep(table, mapping)
    if not table.lines:
        raise NoFiguresError(table.grid.label, "there are no figures to load below the header.", header.line)
    selection.account_for_others(table, found, mapping, country is not None, is_named)

    complete, kinds, said = _meaning_of(table, found, mapping, layout, country, is_named or _names_measure(mapping))
    complete.source = _source(layout, options, mapping)
    complete.is_provided = bool(layout.source)
    complete.item_prefix = f"{layout.dataset}." if layout.source and layout.dataset else ""
    is_plain = table.has_our_names and options.mapping is None
    is_crossed = not table.has_our_names or complete.default.measure
    complete.added_up = [meanings.FIELDS.get(one, one) for one in _ADDED_UP if is_crossed or one in found.values()]
    whose = places.populations(table, found, mapping, country, layout.strip, is_flat=is_plain)
    figures = read_figures(table.grid, _placed(complete, table, whose))

    changes = _what_figures_show(table, figures, found, kinds)
    if whose.assumed_country and not layout.title and not _holds_the_others(figures, whose):
        whose = places.populations(table, found, mapping, country, layout.strip, is_flat=True)
        changes["places"] = _placed(complete, table, whose).places
    if changes:
        figures = read_figures(table.grid, replace(complete, **changes))
    doubts.check_ranges(table, figures)
    if not layout.source:
        _question(table, figures, mapping, kinds, said)
    if layout.note and not (given.timing or given.age):
        table.notes.append(Note("layout", layout.note, "note"))
    return figures


def layout_of(header: Header, country: str | None) -> Layout:
    sheet, about = header.sheet, header.sheet.grid.about
    name = about.layout
    if name is None and not header.has_our_names:
        first = next(filter(None, sheet.rows(range(header.row + 1, header.row + 4))), [])
        countries = [places.iso_code(text) for text in (country, *(first[i] for i in header.keys if i < len(first)))]
        parts = [part for text in header.names for part in (text, *text.split("\n"))]
        name = layouts.recognised(parts, header.titles, countries)
    if name is None:
        return Layout()
    pattern = layouts.layout(name).dataset_in_name
    in_name = pattern and re.search(pattern, sheet.grid.file.name)
    return layouts.layout(name, about.dataset or (in_name[0].replace("-", "") if in_name else None))


def _names_measure(mapping: Mapping) -> bool:
    columns = (phrases.meaning(ours) for ours in mapping.columns.values() if ours not in ROLES)
    return bool(mapping.measure) or any(said and said.measure for said in columns)


def _source(layout: Layout, options: Options, mapping: Mapping) -> str:
    """Figures that must not meet those of calendar years, or the observed ones, have a source of their own."""
    source = layout.source or options.source_or(layout.default_source or "own")
    if mapping.year_ends not in (None, 12):
        source += f"_year_to_{month_name[mapping.year_ends or 12].lower()}"
    return f"{source.removesuffix('_projection')}_projection" if mapping.projection else source


def _meaning_of(
    table: Table, found: dict[str, str], mapping: Mapping, layout: Layout, country: str | None, is_named: bool
) -> tuple[TableMapping, units.Kinds, dict[str, Said]]:
    """The mapping but for its places, what its labels say together, and what they say by the name of their column."""
    said = {
        name: meanings.of_labels(table, name, role, mapping)
        for name, role in found.items()
        if role in meanings.MEANINGFUL
    }
    texts = selection.kept_labels(mapping, HEADING, list(dict.fromkeys(table.shape.headings.values())))
    headings = {text: meanings.of_heading(text, mapping) for text in texts if not meanings.is_ignored(text, mapping)}
    if "birth_order" not in found.values() and any(_BY_ORDER.search(title) for title in table.titles):
        headings |= _orders_across(headings)
    if not headings:
        raise table.ask("the mapping leaves no column of figures.")
    columns = [Measures(None, headings), *(Measures(name, said[name]) for name in said if found[name] == "measure")]
    for column in columns:
        quantities.add_statements(table, column, mapping)
    years = {one.year for of in (*said.values(), headings) for one in of.values() if one and one.year}
    place_names = units.place_names(table, found, country)
    titled = titles.read(table.titles, table.dimensions, place_names, layout.remarks, has_years=len(years) > 1)
    default = quantities.settle(table, columns, titled, mapping, layout)
    _check_one_axis_of_ages(table, said, headings)
    _keep_days_for_people(said, found, _kinds(table, said, headings, default, without="timing"))
    kinds = _kinds(table, said, headings, default)
    if any(not one.measure for one in kinds):
        raise quantities.ask_for_measure(table)
    uses_title = default != NOTHING and not mapping.measure
    # Our column `age` is the mother's, which a title can plainly deny.
    is_of_fathers = not (mapping.columns or mapping.measure) and any(one.age for one in kinds)
    is_of_fathers = is_of_fathers and any(map(_FATHERS_AGE.search, table.titles))
    if uses_title or is_of_fathers or not is_named:
        units.check_titles(table, titled, kinds)
    units.check_kinds(table, kinds, mapping)
    if uses_title and not any(column.named for column in columns):
        table.notes.append(Note("measure_in_title", f"The title {titled.subject[:100]!r} names the measure.", "note"))

    stated = Meaning(flag="p" if titled.is_provisional else None)
    read = {column: combined(headings.get(text), stated) for column, text in table.shape.headings.items()}
    chosen = {
        name: {text: NOTHING if is_read else None for text, is_read in of.items()} for name, of in table.choices.items()
    }
    every = {name: dict.fromkeys(table.all_labels[name]) | of for name, of in said.items()}
    dated = [
        name for name, of in (said | {"the headings": headings}).items() if any(one and one.year for one in of.values())
    ]
    _check_all_dated(table, headings, dated)
    flag = relabelling(mapping, "flag")
    flags = {text for column in table.shape.flags.values() for text in table.figures[column] if text}
    complete = TableMapping(
        table.shape,
        roles=found,
        layout=layout.title,
        labels={HEADING: read} | {table.column_of[name]: of for name, of in (chosen | every).items()},
        default=default,
        powers=units.powers(table, titled, kinds, mapping, layout, is_named),
        year=units.year(table, titled, dated, mapping),
        timing=units.timing(table, titled, kinds, mapping, is_named),
        is_age_reached=mapping.age == "reached",
        year_ends=mapping.year_ends or 12,
        is_projection=bool(mapping.projection),
        marks=marks.of_cells(table, [column for column, one in read.items() if one], mapping),
        flags={text: labels.flags(flag(text) or text) for text in sorted(flags)},
        scale=mapping.scale,
        absent_is_zero=bool(mapping.absent_is_zero),
        is_summed=bool(mapping.sum),
        has_repeats=not table.has_our_names,
        notes=table.notes,
    )
    return complete, kinds, said | {HEADING: headings | said.get(HEADING, {})}


def _orders_across(headings: Said) -> Said:
    """Under a title that speaks of birth order, a run of headings from "1" or "1st" holds the orders."""
    unmapped = (text for text, one in headings.items() if one == phrases.meaning(text))
    orders: Said = {text: one for text in unmapped if (one := phrases.order_of(text)) and one.order}
    return orders if phrases.order_of("1") in orders.values() else {}


def _kinds(table: Table, said: dict[str, Said], headings: Said, default: Meaning, without: str = "year") -> units.Kinds:
    """What the labels of the figures say together, their years aside."""
    unsaid = {"year": None, without: None}
    *parts, across = (
        {text: one and one._replace(**unsaid) for text, one in of.items()} for of in (*said.values(), headings)
    )
    rows = {
        tuple(of[text] for of, text in zip(parts, texts, strict=True)): line
        for texts, line in table.combinations(list(said)).items()
    }
    tops = dict.fromkeys(across.values())
    kinds = {completed(combined(*row, top), default): line for row, line in rows.items() for top in tops}
    return {one: line for one, line in kinds.items() if one}


def _keep_days_for_people(said: dict[str, Said], found: dict[str, str], kinds: units.Kinds) -> None:
    """A date such as 1 January is the day of a population, unless it stands beside births for their year."""
    if any(one.measure != "population" for one in kinds):
        for name in (name for name in said if found[name] == "year"):
            said[name] = {text: one and one._replace(timing=None) for text, one in said[name].items()}


def _check_one_axis_of_ages(table: Table, said: dict[str, Said], headings: Said) -> None:
    def with_ages(of: Said) -> list[str]:
        return [text for text, one in of.items() if one and one.age not in (None, TOTAL)]

    if (across := with_ages(headings)) and any(map(with_ages, said.values())):
        texts = list(dict.fromkeys(text.split("\n")[-1] for text in across))
        cause = (
            f"its rows have ages, so the headings {shown(texts)} are none. Say what they are in labels of a mapping."
        )
        raise table.ask(cause, blank_labels(texts, "a measure such as births_1, or ignore"))


def _check_all_dated(table: Table, headings: Said, dated: list[str]) -> None:
    """Among years across the top, a column with none is their sum or a slip."""
    if dated == ["the headings"] and (undated := [text for text, one in headings.items() if one and not one.year]):
        raise table.ask(
            f"the heading {undated[0]!r} has no year, and the others have. Give one in labels, or call it ignore.",
            blank_labels(undated, "a year, or ignore"),
        )


def _placed(complete: TableMapping, table: Table, whose: places.Populations) -> TableMapping:
    complete.place_columns = [table.column_of[name] for name in whose.columns]
    complete.populations = {"\t".join(texts): code for texts, code in whose.codes.items()}
    complete.places, complete.subgroups = whose.places, whose.subgroups
    return complete


def _what_figures_show(table: Table, figures: Figures, found: dict[str, str], kinds: units.Kinds) -> dict:
    """The keys of the mapping that only the figures themselves settle."""
    changes, series, mapping = {}, figures.series, figures.mapping
    # A crude birth rate is per 1,000 by its definition, and as a fraction it never reaches 1.
    is_unstated = not mapping.scale and any(measure_of(one) == "cbr" and one.power is None for one in kinds)
    if is_unstated and any(cell[2] > 1 for of in series if of.measure == "cbr" for cell in doubts.cells(series[of])):
        changes["powers"] = mapping.powers | {"cbr": -3}
    if mapping.layout or not any(role == "sex" and not _CHILD.search(name) for name, role in found.items()):
        return changes
    others = (series[of] for of in series if of.measure == "births" and of.sex != "female")
    has_both = {of.measure for of in series} >= set(COUNTS)
    if has_both and not any(cell[2] for one in others for cell in doubts.cells(one)):
        changes["is_sex_of_mother"] = True
        table.notes.append(Note("sex_of_mother", "Only females have births, so sex is read as the mothers'.", "note"))
    return changes


def _holds_the_others(figures: Figures, whose: places.Populations) -> bool:
    """Whether a first place that is named like a country can be theirs. A county can be called Lebanon."""
    counts = [series for of, series in figures.series.items() if of.measure in COUNTS]
    sums: dict[str, float] = {}
    for (country, _), _, value, _ in doubts.cells(counts[0] if counts else {}):
        sums[country] = sums.get(country, 0) + value * (country not in whose.subgroups)
    if not sums:
        return not re.search("(?i)count(y|ies)|munic|district|town|city", whose.columns[0])
    whole = sums.pop(whose.assumed_country or "", 0)
    # The parts may be listed at several levels, each of which adds up to the whole.
    levels = sum(sums.values()) / whole if whole else 0
    return whole >= max(sums.values(), default=0) and (
        levels < 1.02 or len(sums) > 20 or abs(levels - round(levels)) < 0.02
    )


def _lacks_an_age(said: Said) -> bool:
    """Whether some of a column's labels have an age, and one has neither that nor a word for the total."""
    ageless = [text for text, one in said.items() if one and not one.age]
    is_mixed = any(one and one.age for one in said.values())
    return is_mixed and not all(labels.is_total(text.split("\n")[-1]) for text in ageless)


def _question(table: Table, figures: Figures, mapping: Mapping, kinds: units.Kinds, said: dict[str, Said]) -> None:
    complete = figures.mapping
    doubts.check_years(table, figures, mapping)
    written: dict[Group, str] = {}
    bare: dict[str, str] = {}
    for name, of in said.items():
        ours = relabelling(mapping, name)
        written |= {one.age: text for text, one in of.items() if one and one.age and not ours(text)}
        people = ((text, one) for text, one in of.items() if one and one.measure == "population" and not ours(text))
        bare |= {
            one.sex or "": text for text, one in people if re.match(r"(?i)\W*(fe)?male(?!s?[\W_]*(pop|exp))", text)
        }
    scaled = {one.measure or "" for one in kinds if one.power or one.multiplier} | complete.powers.keys()
    doubts.check_counts(table, figures, mapping, scaled, bare)
    if any(_lacks_an_age(of) for of in said.values()):
        doubts.check_totals(table, figures)
    doubts.check_ages(table, figures, written)
    starts = {key: sorted(ages - {1}) for key, ages in schedules.lower_bounds(figures.series).items()}
    # Where one year runs 15, 20, 25, another that lacks some of the groups is read like it.
    if any(len(ages) > 2 and ages[-1] - ages[0] == 5 * (len(ages) - 1) for ages in starts.values()):
        complete.ages_start_groups = True
        message = f"Ages five years apart are read as the starts of five-year groups ({schedules.where(starts)})."
        table.notes.append(Note("ages_as_groups", message))
