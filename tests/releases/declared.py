"""The part of the public surface that can be read off the code, as one fact a line.

A fact says `OWNER requires NAME` where a caller must give something, so that a new demand is seen too.
"""

import dataclasses
import inspect
import json
import typing
from importlib import resources

import click
import msgspec

import tailwatch
from schemas.settings import Settings
from tailwatch.cli.main import tailwatch as root

_PLAIN = str | int | float | tuple


def commands(command=root, path="tailwatch"):
    yield path
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        names = (
            [f"argument {arguments.index(each) + 1}"]
            if each in arguments
            else each.opts + each.secondary_opts
        )
        if each.required:
            yield f"{path} requires {names[0]}"
        for name in names:
            yield from (f"{path} {name} {fact}" for fact in _parameter(each))
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from commands(command.get_command(None, name), f"{path} {name}")


def settings(kind=None, path="settings"):
    kind = kind or msgspec.inspect.type_info(Settings)
    match kind:
        case msgspec.inspect.StructType():
            path += f"({kind.tag})" if kind.tag else ""
            yield path
            for field in kind.fields:
                key = f"{path}.{field.encode_name}"
                yield key
                if field.required:
                    yield f"{path} requires {field.encode_name}"
                elif isinstance(field.default, _PLAIN):
                    yield f"{key} defaults to {field.default!r}"
                yield from settings(field.type, key)
        case msgspec.inspect.UnionType():
            for each in kind.types:
                yield from settings(each, path)
        case msgspec.inspect.DictType():
            yield from settings(kind.value_type, f"{path}.NAME")
        case msgspec.inspect.CollectionType():
            yield from settings(kind.item_type, path)
        case msgspec.inspect.LiteralType():
            yield from (f"{path} accepts {value}" for value in kind.values)


def python_api():
    for name in tailwatch.__all__:
        yield name
        thing = getattr(tailwatch, name)
        if inspect.isfunction(thing):
            yield from _signature(name, thing)
        elif inspect.isclass(thing):
            yield from _class(name, thing)


def event_fields():
    schema = json.loads(resources.files("schemas").joinpath("event.schema.json").read_text())
    yield from (f"event {name}" for name in _properties(schema))


def _properties(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
    if isinstance(schema, dict | list):
        for part in schema.values() if isinstance(schema, dict) else schema:
            yield from _properties(part)


def _parameter(parameter):
    yield "is a switch" if getattr(parameter, "is_flag", False) else "takes a value"
    if parameter.multiple or parameter.nargs == -1:
        yield "repeats"
    if parameter.envvar:
        yield f"reads {parameter.envvar}"
    default = parameter.default() if callable(parameter.default) else parameter.default
    if default and isinstance(default, _PLAIN):
        yield f"defaults to {default!r}"
    yield from (f"accepts {choice}" for choice in getattr(parameter.type, "choices", ()))


def _class(name, kind):
    if issubclass(kind, BaseException):
        yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-2])
        return
    if dataclasses.is_dataclass(kind) or issubclass(kind, msgspec.Struct):
        yield from (f"{name}.{field}" for field in inspect.signature(kind).parameters)
    else:
        yield from _signature(name, kind)
    for member, value in inspect.getmembers(kind):
        if not member.startswith("_") or member in ("__enter__", "__exit__"):
            yield f"{name}.{member}"
            if inspect.isfunction(value) and not member.startswith("_"):
                yield from _signature(f"{name}.{member}", value)


def _signature(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, each in enumerate(parameters, 1):
        if each.kind is each.VAR_KEYWORD:
            for keywords in typing.get_args(each.annotation):
                yield from (f"{name} takes {key}=" for key in keywords.__annotations__)
            continue
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{name} takes {each.name}="
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} at {position}"
        if each.default is each.empty:
            yield f"{name} requires {each.name}"
        elif isinstance(each.default, _PLAIN):
            yield f"{name} {each.name} defaults to {each.default!r}"
