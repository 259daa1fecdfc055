"""The UN's World Population Prospects: its CSV downloads, and the tables of its R packages."""

from fertility.sources.providers.rectangles import mentions
from fertility.sources.providers.wpp import csv_files, r_tables
from fertility.sources.reading import File, NotNeeded, Options, Reading

#: In the title lines of the UN's workbooks, and of those that its data query wrote.
_WORKBOOK = ("popdbwpprev", "theinformationyourequestedisdivided", "iso31661numericcodelocation")


def expects(name: str) -> bool:
    return csv_files.expects(name) or r_tables.expects(name)


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    if not mentions(file, "locid", "countrycode", *_WORKBOOK):
        return None
    if mentions(file, *_WORKBOOK) and options.mapping is None:
        return _workbook(file)
    return csv_files.read(file) or r_tables.read(file)


def _workbook(file: File) -> NotNeeded:
    what = "a workbook of the UN's World Population Prospects, or a sheet of one"
    if file.named:
        raise file.error(
            f"this is {what}, which fertility does not read. Run `fertility refresh --download wpp`, or get the "
            "UN's CSV files, such as WPP2024_Demographic_Indicators_Medium.csv.gz, from population.un.org/wpp."
        )
    return NotNeeded(f"{what}; the UN's CSV files are read instead")
