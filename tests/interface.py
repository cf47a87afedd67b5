"""A description of the public names and the command line, as JSON can hold it.

`python -m tests.interface > tests/frozen/vN/interface.json` records a release.
"""

import argparse
import dataclasses
import inspect
import json

from pydantic import BaseModel

import raytrace
from raytrace.cli import build_parser

REQUIRED = "required"


def describe():
    names = {name: _value(getattr(raytrace, name)) for name in raytrace.__all__}
    return {"names": names, "commands": _commands()}


def _value(value):
    if not callable(value):
        return {}
    if not inspect.isclass(value):
        return {"arguments": _arguments(value)}
    bases = [base.__name__ for base in value.__mro__[1:] if base.__name__ in _known_bases()]
    if issubclass(value, BaseException):
        return {"bases": bases}
    arguments = _fields(value) if issubclass(value, BaseModel) else _arguments(value)
    return {"bases": bases, "arguments": arguments, "members": _members(value)}


def _known_bases():
    return {*raytrace.__all__, "Exception", "UserWarning"}


def _arguments(function):
    """Each one's default, and its position if it may be given by position."""
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            found["**" if parameter.kind == parameter.VAR_KEYWORD else "*"] = {"default": "none"}
        elif parameter.name != "self":
            required = parameter.default is parameter.empty
            found[parameter.name] = {"default": REQUIRED if required else repr(parameter.default)}
            if parameter.kind != parameter.KEYWORD_ONLY:
                found[parameter.name]["position"] = position
    return found


def _fields(table):
    def default(field):
        value = field.get_default(call_default_factory=True)
        return type(value).__name__ if isinstance(value, BaseModel) else repr(value)

    return {
        name: {"default": REQUIRED if field.is_required() else default(field)}
        for name, field in table.model_fields.items()
    }


def _members(cls):
    """The public methods, properties and attributes that the package defines."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("raytrace.")]
    names = {name for base in own for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    if cls is raytrace.Texture:
        names |= set(vars(cls([[0]])))
    public = sorted(name for name in names if not name.startswith(("_", "model_")))
    members = {name: getattr(cls, name, None) for name in public}
    return {
        name: {"arguments": _arguments(member)} if inspect.isroutine(member) else {}
        for name, member in members.items()
    }


def _commands():
    top = build_parser()
    (commands,) = (a for a in top._actions if isinstance(a, argparse._SubParsersAction))
    return {name: _flags(parser) for name, parser in {"raytrace": top, **commands.choices}.items()}


def _flags(parser):
    found, position = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            continue
        flag = {"default": REQUIRED if action.required else str(action.default)}
        flag |= {"count": action.nargs, "choices": list(action.choices or ())}
        position += not action.option_strings
        found |= dict.fromkeys(action.option_strings or [f"argument {position}"], flag)
    return found


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
