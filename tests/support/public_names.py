"""Prints the commands, flags and functions of whichever release is on the path, as JSON."""

import importlib
import inspect
import json
import re
import sys
from pathlib import Path

from typer.main import get_command

import fertility
from fertility.cli.app import app
from fertility.transforms.declare import steps


def commands(group, prefix="fertility"):
    """For each command its flags, and the number of its arguments."""
    flags = [flag for one in group.params if one.param_type_name == "option" for flag in one.opts]
    found = {prefix: {"flags": flags, "arguments": sum(one.param_type_name == "argument" for one in group.params)}}
    for name, command in getattr(group, "commands", {}).items():
        found |= commands(command, f"{prefix} {name}")
    return found


def functions(manual):
    """The table functions, those of `fertility` itself, and those of the models that the manual names."""
    found = [step.function for name, step in steps().items() if not name.startswith("check.")]
    found += [getattr(fertility, name) for name in fertility.__all__]
    words = set(re.findall(r"\w+", " ".join(re.findall(r"(?s)```.*?```|`[^`]+`", manual))))
    for name in [name for name in sys.modules if re.match(r"fertility\.transforms\.(models|simulate)\.", name)]:
        members = vars(importlib.import_module(name)).items()
        found += [one for word, one in members if word in words and getattr(one, "__module__", None) == name]
    return {
        f"{one.__module__}:{one.__name__}": [
            (parameter.name, parameter.kind.name) for parameter in inspect.signature(one).parameters.values()
        ]
        for one in found
        if inspect.isfunction(one)
    }


if __name__ == "__main__":
    names = {"commands": commands(get_command(app)), "functions": functions(Path(sys.argv[1]).read_text("utf-8"))}
    print(json.dumps(names | {"all": fertility.__all__, "file": fertility.__file__}))
