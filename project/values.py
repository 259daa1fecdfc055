"""The kinds of value that several sections of `fertility.toml` take."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _filled(text: str) -> str:
    if not text.strip() or "\0" in text:
        raise ValueError("it is empty")
    return text.strip()


def _variable(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w*", text, re.ASCII):  # not repeated in the message, as it may hold a password
        raise ValueError("it must be the name of an environment variable that holds the address, not the address")
    return text


def _path(text: str) -> str:
    if re.match(r"[\w+]{2,}://", text):  # not repeated in the message, as it may hold a login
        raise ValueError("it is an address, not a path on this computer. Only `download` fetches files")
    return text


#: A list of one needs no brackets.
LISTED = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)

Text = Annotated[str, AfterValidator(_filled)]
#: A district's code is often a number.
Code = Annotated[Text, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Texts = Annotated[list[Code], LISTED]
LocalPath = Annotated[Text, AfterValidator(_path)]
#: The name of an environment variable. Addresses stay out of the project file, since they may hold a password.
Variable = Annotated[Text, AfterValidator(_variable)]
