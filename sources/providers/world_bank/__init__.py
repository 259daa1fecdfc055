"""The World Bank's indicators, in every layout that it offers them in."""

import re

from fertility.sources.providers.world_bank import replies, tables
from fertility.sources.providers.world_bank.indicators import INDICATORS, code_in
from fertility.sources.reading import File, NotNeeded, Options, Reading

_DATABANK_NAME = re.compile(r"(?i)[0-9a-f-]{36}_Data\.csv")


def expects(name: str) -> bool:
    if not re.search(r"(?i)\.(csv|xlsx?|json)$", name) or name.startswith(("Metadata_Indicator", "~$", ".")):
        return False
    return code_in(name) in INDICATORS or bool(tables.BULK_NAME.fullmatch(name) or _DATABANK_NAME.fullmatch(name))


def read(file: File, options: Options) -> Reading | NotNeeded | None:
    return replies.read(file) if replies.is_reply(file) else tables.read(file)
