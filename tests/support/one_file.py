"""One file through the readers and validation, as a refresh takes it."""

from fertility.schemas.errors import DataError
from fertility.sources import parsing
from fertility.sources.reading import Reading


def read_file(file, options=None):
    result = parsing.parse(file, options)
    if isinstance(result, Reading):
        (result,) = parsing.validate([(file.label, result)])
    if isinstance(result, DataError):
        raise result
    return result
