"""What a table gives only in pieces: the total of the sexes, the fifth and later orders, the year of twelve months."""

from collections.abc import Callable, Collection, Sequence

from fertility.sources.reading import Note
from fertility.sources.tables.cells import Figures
from fertility.sources.tables.groups import OPEN_END, TOTAL, UNKNOWN, Group, have_no_gap, spans_childbearing
from fertility.sources.tables.measures import UNKNOWN_MONTH, Cell, Schedule, Series, Variable
from fertility.sources.tables.schedules import where

_ABSENT: Cell = (None, None)
_HIGHEST_ORDER = Group("above", 5)
_MONTHS = range(1, 13)
#: Fewer births of unknown order than this may follow the orders of another age.
_FEW = 10


def fill_absent(figures: Figures) -> None:
    """Give 0 births to each age that the table has, wherever a population and year of the table lacks its row."""
    for whole, last in _orders_without_end(figures).items():
        later = [*(Group("single", order, 1) for order in range(last + 1, 5)), _HIGHEST_ORDER]
        figures.series |= {whole._replace(order=order): {} for order in later}
    keys = dict.fromkeys(key for series in figures.series.values() for key in series)
    births = {of: series for of, series in figures.series.items() if of.measure == "births"}
    # A month that has not come yet is not nil.
    months = {(of.month, key[1]) for of, series in births.items() for key in series}
    for of, series in births.items():
        ages = {age for other in births if other.axis == of.axis for one in births[other].values() for age in one}
        for key in (key for key in keys if (of.month, key[1]) in months):
            schedule = series.setdefault(key, {})
            for age in sorted(ages - {TOTAL} or ages, key=lambda age: age.bounds[1] - age.bounds[0]):
                others = (other.bounds for other in schedule if other not in (TOTAL, UNKNOWN))
                if not any(age.bounds[0] < high and low < age.bounds[1] for low, high in others):
                    schedule.setdefault(age, (0.0, None))


def _orders_without_end(figures: Figures) -> dict[Variable, int]:
    """The last order of the births whose rows stop below the fifth, with neither an open order nor a total."""
    families = _families(figures, "order", ["births"]) if "order" in figures.mapping.added_up else {}
    return {
        whole: max(order.start for order in parts)
        for whole, parts in families.items()
        if not figures.series.get(whole) and whole.name == "births"
        if parts.keys() - {UNKNOWN} in ({Group("single", order, 1) for order in range(1, end)} for end in (3, 4, 5))
    }


def _added(parts: Sequence[Series], optional: Sequence[Series] = ()) -> Series:
    """Unknown wherever one of the parts is. The optional ones count where they have a figure."""
    total: Series = {}
    for key in dict.fromkeys(key for part in parts for key in part):
        schedules = [part.get(key, {}) for part in parts]
        total[key] = {}
        for age in dict.fromkeys(age for schedule in schedules for age in schedule):
            cells = [schedule.get(age, _ABSENT) for schedule in schedules]
            known = [value for value, _ in cells if value is not None]
            more = sum(part.get(key, {}).get(age, _ABSENT)[0] or 0 for part in optional)
            line = next((line for _, line in cells if line), None)
            total[key][age] = (sum(known) + more if len(known) == len(cells) else None, line)
    return total


def _families(figures: Figures, field: str, measures: Collection[str]) -> dict[Variable, dict]:
    """The variables that differ only in this field, under their total."""
    found: dict[Variable, dict] = {}
    for of, series in figures.series.items():
        if of.measure in measures and (label := getattr(of, field)) is not None:
            found.setdefault(of._replace(**{field: None}), {})[label] = series
    return found


def _all_sexes(labels: Collection[str]) -> list | None:
    return ["female", "male"] if {"female", "male"} <= set(labels) else None


def _all_statuses(labels: Collection[str]) -> list | None:
    whole = (["married", "unmarried"], ["married", "single", "widowed", "divorced"])
    return next((one for one in whole if set(one) <= set(labels)), None)


def _all_orders(labels: Collection[Group], first: int = 1) -> list[Group] | None:
    """Single orders with no gap, up to the highest open one. A list that runs past the fifth is taken to be whole."""
    run: list[Group] = []
    best = None
    for order in range(first, 40):
        if (rest := Group("above", order)) in labels:
            best = [*run, rest]
        if (single := Group("single", order, 1)) not in labels:
            break
        run.append(single)
    if best or not run or run[-1].start < 5:
        return best
    # The highest orders are rare, and a table skips those that no birth had.
    rest = min((one for one in labels if one.kind == "above" and one.start > run[-1].start), default=None)
    later = (one for one in labels if one.kind == "single" and run[-1].start < one.start < (rest.start if rest else 99))
    return [*run, *later, *([rest] if rest else [])]


_WHOLES: dict[str, Callable] = {"sex": _all_sexes, "marital": _all_statuses, "order": _all_orders}


def add_totals(figures: Figures, notes: list[Note]) -> None:
    """Add up the sexes, the statuses or the orders, for the populations and years that have no total."""
    for last in _orders_without_end(figures).values():
        advice = f"If absent rows are nil, give absent_is_zero = true. If {last} holds the later ones, write {last}+."
        notes.append(Note("missing_value", f"The orders stop at {last}, so the sum of the births is unknown. {advice}"))
    for field in figures.mapping.added_up:
        measures = {"sex": ["births"], "marital": ["births", "population"], "order": ["births"]}[field]
        for whole, parts in _families(figures, field, measures).items():
            given = figures.series.get(whole, {})
            if (labels := _WHOLES[field](parts)) and not all(parts[one].keys() <= given.keys() for one in labels):
                unknown = [parts[label] for label in ("unknown", UNKNOWN) if label in parts]
                added = _added([parts[label] for label in labels], unknown)
                if whole.measure == "births":
                    _note_absent({one: parts[one] for one in labels}, added, given, field, notes)
                figures.series[whole] = added | given


def _note_absent(parts: dict, added: Series, given: Series, field: str, notes: list[Note]) -> None:
    gaps = [
        (key, age, label)
        for key, schedule in added.items()
        if key not in given
        for age, (value, _) in schedule.items()
        if value is None
        for label, series in parts.items()
        if age not in series.get(key, ())
    ]
    if gaps:
        _, age, label = gaps[0]
        gap = f"The table has no row for the {field} {label} at the age {age} ({where(gap[0] for gap in gaps)})"
        advice = "If absent rows are nil, give absent_is_zero = true in a mapping."
        notes.append(Note("missing_value", f"{gap}, so the sum of the births is unknown. {advice}"))


def settle_orders(figures: Figures, notes: list[Note]) -> None:
    """Leave orders 1 to 4 and 5+, or up to a lower open order, with the births of unknown order spread over them."""
    for whole, parts in _families(figures, "order", ("births", "asfr", "tfr", "mean_age")).items():
        for order in parts:
            del figures.series[whole._replace(order=order)]
        if whole.name != whole.measure:
            continue
        if whole.measure != "mean_age" and (higher := _all_orders(parts, 5)):
            parts[_HIGHEST_ORDER] = _added([parts[order] for order in higher])
        top = max((order for order in parts if order.kind == "above" and 1 < order.start <= 5), default=None)
        if top and top.start < 5 and any(order.start >= top.start for order in parts if order.kind == "single"):
            notes.append(Note("unused_column", f"The order {top} overlaps another, and is ignored."))
            top = None
        kept = {order: parts[order] for order in parts if order == top or (order.kind == "single" and order.start < 5)}
        if UNKNOWN in parts and whole.measure == "births":
            _spread_orders(figures, whole, kept, parts[UNKNOWN])
            if spread := [key for key, one in parts[UNKNOWN].items() if any(count for count, _ in one.values())]:
                message = f"Births of unknown order ({where(spread)}) are spread over the known orders in proportion."
                notes.append(Note("unknown_order", message, "note"))
        figures.series |= {whole._replace(order=order): series for order, series in kept.items()}


def _spread_orders(figures: Figures, whole: Variable, orders: dict[Group, Series], unknown: Series) -> None:
    """In proportion to the known orders of the same age."""
    is_complete = _all_orders(orders) is not None
    for key, schedule in unknown.items():
        totals = figures.series.get(whole, {}).get(key, {})
        counts = {order: dict(series.get(key, {})) for order, series in orders.items()}
        known: dict[Group, float] = {}
        for age in {age for one in counts.values() for age in one}:
            values = [one.get(age, _ABSENT)[0] for one in counts.values()]
            rest = (totals.get(age, _ABSENT)[0] or 0) - (schedule.get(age, _ABSENT)[0] or 0)
            known[age] = sum(filter(None, values)) if is_complete and None not in values else rest
        ages = [TOTAL] if TOTAL in schedule else list(schedule)
        if sum(schedule[age][0] or 0 for age in ages) > sum(known.get(age, 0) for age in ages):
            figures.marks.setdefault("mostly_unknown_order", set()).add(key)
        for age, (count, line) in schedule.items():
            if not count:
                continue
            models = _ages_to_follow(age, count, known)
            for order, series in orders.items():
                value, at = counts[order].get(age, (0.0 if age == UNKNOWN else None, line))
                if value is not None and key in series:
                    series[key][age] = (_with_share(value, count, counts[order], known, models, age), at)


def _with_share(
    value: float, count: float, births: Schedule, known: dict[Group, float], models: list[Group], age: Group
) -> float | None:
    """The births of one order and age, with their share of those of unknown order."""
    if models == [age]:
        return value * (1 + count / known[age])
    part = sum(births.get(one, _ABSENT)[0] or 0 for one in models)
    return value + count * part / sum(known[one] for one in models) if models else None


def _ages_to_follow(age: Group, count: float, known: dict[Group, float]) -> list[Group]:
    """Its own. Where no birth of that age has a known order: all ages for an unknown one, and else the nearest."""
    if known.get(age, 0) > 0:
        return [age]
    others = [one for one, births in known.items() if births > 0 and one not in (TOTAL, UNKNOWN)]
    if age == UNKNOWN:
        return sorted(others)
    is_few = count < _FEW and age != TOTAL
    return sorted(others, key=lambda one: (abs(one.start - age.start), one))[:1] if is_few else []


def settle_months(figures: Figures, notes: list[Note]) -> None:
    """Leave months only as totals of births and as TFRs. Ages are kept by year, and people on one day of it."""
    for whole, parts in _families(figures, "month", {of.measure for of in figures.series}).items():
        for month in parts:
            del figures.series[whole._replace(month=month)]
        if whole.measure == "population":
            _one_day(figures, whole, parts, notes)
            continue
        ages = {age for series in parts.values() for schedule in series.values() for age in schedule} - {TOTAL}
        if whole.measure == "births":
            unknown = parts.get(UNKNOWN_MONTH, {})
            years = _added([parts.get(month, {}) for month in _MONTHS], [unknown])
            for key, schedule in years.items():
                # Twelve plain months are added up later, when those of other files are there too.
                if whole.name == "births" and not unknown.get(key, {}).get(TOTAL, _ABSENT)[0]:
                    schedule.pop(TOTAL, None)
                figures.series.setdefault(whole, {})[key] = schedule | figures.series.get(whole, {}).get(key, {})
        if whole.name in ("births", "tfr"):
            totals = {month: _all_ages(parts[month], ages) for month in _MONTHS if month in parts}
            figures.series |= {whole._replace(month=month, is_reached=False): one for month, one in totals.items()}
            if lacking := [key for month in totals for key in parts[month] if key not in totals[month] and ages]:
                message = f"Months that lack an age ({where(lacking)}) get no total. If absent rows are nil, give "
                notes.append(Note("missing_value", message + "absent_is_zero = true in a mapping."))
        elif whole.measure != "births":
            notes.append(Note("unused_column", f"{whole.measure} by month is ignored: we keep births and the TFR."))


def _all_ages(series: Series, ages: set[Group]) -> Series:
    def total(schedule: Schedule) -> Cell:
        if schedule.get(TOTAL, _ABSENT)[0] is not None or not is_whole:
            return schedule.get(TOTAL, _ABSENT)
        cells = [schedule.get(age, _ABSENT) for age in groups]
        known = [value for value, _ in cells if value is not None]
        return (
            (sum(known) + (schedule.get(UNKNOWN, _ABSENT)[0] or 0), cells[0][1])
            if len(known) == len(cells)
            else _ABSENT
        )

    groups = sorted(ages - {UNKNOWN, OPEN_END}, key=lambda age: age.bounds)
    is_whole = spans_childbearing(groups) and have_no_gap(groups)
    return {key: {TOTAL: cell} for key, schedule in series.items() if (cell := total(schedule))[0] is not None}


def _one_day(figures: Figures, whole: Variable, parts: dict[int, Series], notes: list[Note]) -> None:
    """The middle of the year if the table has it, and else its start or its end."""
    days = {"start": [(1, "start"), (7, "average")], "end": [(12, "end"), (6, "average")]}
    choices = days.get(whole.timing or "", [(6, "average"), (7, "average"), (1, "start"), (12, "end")])
    if (choice := next((one for one in choices if one[0] in parts), None)) is None:
        raise figures.grid.unclear("its populations are of neither the middle, the start nor the end of a year.")
    month, timing = choice
    figures.series.setdefault(whole._replace(timing=timing), {}).update(parts[month])
    day = "middle" if timing == "average" else timing
    notes.append(Note("timing", f"The population of month {month} is read as that of the {day} of the year.", "note"))
