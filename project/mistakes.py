"""What is wrong with a project file, in the user's words and with its line."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, cast

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from fertility.project.keys import SECTIONS, ProjectKeys
from fertility.project.values import Section

#: The way to a value, such as ("input", 1, "path").
Place = tuple[str | int, ...]
Mistake = tuple[Place, str]

_SECRET = re.compile(r"(?i)passw|pwd|secret|token|login|credential|api_?key|(^|_)user(name)?$")
_EXPECTED = {
    "string_type": "text in quotation marks",
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a number",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "dict_type": 'a table, such as { theirs = "ours" }',
    "too_short": "a list of at least one",
}


def line_of(text: str, place: Place) -> int | None:
    """The line on which a key is set. tomllib keeps no positions, so it is given one more line at a time."""
    lines, complete = text.split("\n"), 0
    for count in range(1, len(lines) + 1):
        with suppress(tomllib.TOMLDecodeError):
            if place and _reached(tomllib.loads("\n".join(lines[:count])), place)[0] == place:
                return complete + 1
            complete = count
    return None


def _reached(document: Any, place: Sequence[str | int]) -> tuple[Place, Any]:
    """The steps of a way that the document has, and the value there. pydantic adds steps for the types of a union."""
    steps = []
    for step in place:
        inside = dict(enumerate(document)) if isinstance(document, list) else document
        if isinstance(inside, dict) and step in inside:
            steps.append(step)
            document = cast(dict[str | int, Any], inside)[step]
    return tuple(steps), document


def invalid_keys(document: dict[str, Any], failure: ValidationError) -> Iterator[Mistake]:
    """One mistake for each key. No message repeats a value that could be a password."""
    by_place: dict[Place, list[ErrorDetails]] = {}
    for error in failure.errors():
        by_place.setdefault(_reached(document, error["loc"])[0], []).append(error)
    for place, errors in by_place.items():
        inner = [other for other in by_place if other != place and other[: len(place)] == place]
        if errors[0]["type"] != "missing" and not inner:
            yield place, _cause(place, errors, _reached(document, place)[1])
        elif errors[0]["type"] == "missing":
            key = errors[0]["loc"][-1]
            if not any(_nearest(other) == key for other in inner):  # if it is only misspelt, that is said
                yield place, f"this {_heading(place[0])} needs the key `{key}`."


def _cause(place: Place, errors: list[ErrorDetails], value: object) -> str:
    key, error = [step for step in place if isinstance(step, str)][-1], errors[0]
    if error["type"] == "extra_forbidden":
        return _unknown_key(place, value)
    if error["type"] == "value_error":
        cause = str(error.get("ctx", {})["error"])
        return f"`{key}`: {cause}" + "." * (cause[-1] not in ".?")
    if place[0] in (*SECTIONS, "groups") and all(isinstance(step, int) for step in place[1:]):
        return f"`{key}` is a heading. Write {_heading(key)} on a line of its own, with its keys below it."
    if error["type"] == "model_type":
        return f"`{key}` must stand below a heading of its own: {_heading(place[0])}."
    if error["type"] == "literal_error":
        return f"`{key}` must be {error.get('ctx', {})['expected']}, not {value!r}."
    expected = dict.fromkeys(_EXPECTED.get(one["type"], one["msg"].removeprefix("Input should be ")) for one in errors)
    return f"{'each of ' * isinstance(place[-1], int)}`{key}` must be {' or '.join(expected)}."


def _heading(section: str | int) -> str:
    if section == "scenarios":
        return "[scenarios.NAME]"
    return f"[[{section}]]" if section in ("input", "export", "geography") else f"[{section}]"


def _keys_beside(place: Place) -> list[str]:
    return _keys(SECTIONS.get(str(place[0]), ProjectKeys) if len(place) > 1 else ProjectKeys)


def _keys(section: type[Section]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


def _nearest(place: Place) -> str | None:
    return next(iter(difflib.get_close_matches(str(place[-1]).lower(), _keys_beside(place), 1, 0.5)), None)


def _unknown_key(place: Place, value: object) -> str:
    key, within = str(place[-1]), f" in {_heading(place[0])}" if len(place) > 1 else ""
    if any(map(_SECRET.search, [key, *(value if isinstance(value, dict) else ())])):
        return "logins do not belong in this file. Set them in the environment, as HFD_USER, HFD_PASSWORD and so on."
    if within and key in ProjectKeys.model_fields:
        return f"`{key}` cannot stand{within}. Move it to the top of the file, above the first heading."
    if not within and (homes := [name for name, keys in SECTIONS.items() if key in _keys(keys)]):
        return f"`{key}` belongs below the heading {_heading(homes[0])}."
    near = _nearest(place)
    hint = f"Did you mean `{near}`?" if near else f"The keys are {', '.join(_keys_beside(place))}."
    return f"there is no key `{key}`{within}. {hint}"
