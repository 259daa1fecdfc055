"""The kinds of value that several sections of `fertility.toml` take."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict


class Section(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _filled(text: str) -> str:
    if not text.strip() or "\0" in text:
        raise ValueError("it is empty")
    return text.strip()


#: A list of one needs no brackets.
LISTED = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)

Text = Annotated[str, AfterValidator(_filled)]
#: A district's code is often a number.
Code = Annotated[Text, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Texts = Annotated[list[Code], LISTED]
