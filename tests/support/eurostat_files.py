"""Invented figures in each of Eurostat's layouts.

A cube is {(codes..., year): figure}. A figure is text, and may end in its flags: "0.05 p".
"""

import json
from itertools import product

from workbooks import workbook

AGES = [f"Y{age}" for age in range(15, 50)]
RATE_DIMENSIONS = ("age", "agedef", "geo")
_LABELS = {
    "TOTAL": "Total",
    "Y10-14": "From 10 to 14 years",
    "Y15-19": "From 15 to 19 years",
    "Y_GE50": "50 years or over",
    "COMPLET": "Age in completed years",
    "EL": "Greece",
    "EA20": "Euro area – 20 countries (from 2023)",
    "age": "Age class",
    "agedef": "Age definition",
    "geo": "Geopolitical entity (reporting)",
} | {age: f"{age[1:]} years" for age in AGES}


def rates(places=("EL", "EA20"), years=("2021", "2022")):
    """A TFR of 35 × 0.04 + 5 × 0.001 + 5 × 0.0002 = 1.406, provisional in the last year."""
    by_age = {"TOTAL": "1.406", "Y10-14": "0.001", "Y15-19": "0.04", **dict.fromkeys(AGES, "0.04"), "Y_GE50": "0.0002"}
    return {
        (age, "COMPLET", place, year): figure + " p" * (year == years[-1])
        for (age, figure), place, year in product(by_age.items(), places, years)
    }


def _axes(cube):
    return [list(dict.fromkeys(codes)) for codes in zip(*cube, strict=True)]


def _split(figure):
    value, _, flag = figure.partition(" ")
    return value, flag


def tsv(cube, dimensions=RATE_DIMENSIONS):
    years = _axes(cube)[-1]
    lines = [f"freq,unit,{','.join(dimensions)}\\TIME_PERIOD\t" + "\t".join(f"{year} " for year in years)]
    for key in dict.fromkeys(key[:-1] for key in cube):
        cells = (" ".join(_split(cube.get((*key, year), ":"))) for year in years)
        lines.append(f"A,NR,{','.join(key)}\t" + "\t".join(cells))
    return "".join(f"{line}\n" for line in lines).encode()


def _csv(rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows).encode()


def sdmx_csv(cube, label=lambda code: code):
    header = ["DATAFLOW", "LAST UPDATE", "freq", "unit", *RATE_DIMENSIONS, "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"]
    start = ["ESTAT:DEMO_FRATE(1.0)", "05/03/24 23:00:00", "A", "NR"]
    return _csv([header, *([*start, *map(label, key), *_split(figure)] for key, figure in cube.items())])


def label(code):
    return _LABELS.get(code, code)


def explorer_csv(cube):
    header = ["AGE", "AGEDEF", "GEO", "TIME", "Value", "Flag and Footnotes"]
    return _csv([header, *([*map(label, key), *_split(figure)] for key, figure in cube.items())])


def json_stat(cube):
    axes = _axes(cube)
    cells = {str(n): _split(cube[key]) for n, key in reversed(list(enumerate(product(*axes)))) if key in cube}
    names = [*RATE_DIMENSIONS, "time"]
    categories = [{"index": {c: n for n, c in enumerate(axis)}, "label": {c: label(c) for c in axis}} for axis in axes]
    return json.dumps(
        {
            "class": "dataset",
            "source": "ESTAT",
            "updated": "2024-03-05T23:00:00+0100",
            "value": {n: float(value) for n, (value, _) in cells.items()},
            "status": {n: flag for n, (_, flag) in cells.items() if flag},
            "id": names,
            "size": list(map(len, axes)),
            "dimension": {name: {"category": one} for name, one in zip(names, categories, strict=True)},
            "extension": {"id": "DEMO_FRATE"},
        }
    ).encode()


_BROWSER_TITLES = [
    ["Data extracted on 22/06/2024 12:09:02 from [ESTAT]"],
    ["Dataset: ", "Fertility rates by age [demo_frate__custom_123]"],
    ["Last updated: ", "05/03/2024 23:00"],
    [],
    ["Age definition", "", "Age in completed years"],
]
_FOOTER = [[], ["Special value"], [":", "not available"], ["Observation flags:"], ["p", "provisional"]]


def browser_sheet_by_age(cube):
    """With labels only."""
    ages, _, places, years = _axes(cube)

    def sheet(age):
        header = [["TIME", *(cell for year in years for cell in (year, ""))], ["GEO (Labels)"]]
        rows = [[label(p), *(cell for y in years for cell in _split(cube[age, "COMPLET", p, y]))] for p in places]
        return [*_BROWSER_TITLES, ["Age class", "", label(age)], [], *header, *rows, *_FOOTER]

    return workbook(**{f"Sheet {number}": sheet(age) for number, age in enumerate(ages, 1)})


def browser_places_across(cube):
    """With codes and labels, and each place's name written once above its years, after a sheet of the user's."""
    ages, _, places, years = _axes(cube)
    columns = list(product(places, years))

    def across(name, cell):
        return [name, name, *(text for column in columns for text in (cell(*column), ""))]

    header = [
        across("GEO (Codes)", lambda place, year: place * (year == years[0])),
        across("GEO (Labels)", lambda place, year: label(place) * (year == years[0])),
        across("TIME", lambda place, year: year),
        ["AGE (Codes)", "AGE (Labels)"],
    ]
    rows = [[a, label(a), *(cell for p, y in columns for cell in _split(cube[a, "COMPLET", p, y]))] for a in ages]
    return workbook(Mine=[["my notes"]], Data=[*_BROWSER_TITLES, [], *header, *rows, *_FOOTER])


def explorer_stacked(cube):
    """A table for each place, one below the other."""
    ages, _, places, years = _axes(cube)
    rows = [["Fertility rates by age [demo_frate]"], [], ["Last update", "05.03.24"], ["Source of data", "Eurostat"]]
    for place in places:
        header = ["AGE/TIME", *(cell for year in years for cell in (year, "Flags and footnotes"))]
        body = [[label(a), *(cell for y in years for cell in _split(cube[a, "COMPLET", place, y]))] for a in ages]
        rows += [[], ["GEO", label(place)], ["UNIT", "Number"], [], header, *body, *_FOOTER]
    return workbook(Data=rows)
