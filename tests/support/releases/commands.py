"""Describes the commands with their arguments and flags, and compares two such descriptions."""

from enum import EnumType
from typing import Literal, get_args, get_origin

from typer.main import get_command


def describe(app):
    """Each command's inputs. A flag goes by each of its spellings, and an argument by its place, as `#1`."""
    return dict(sorted(_commands(get_command(app), "citygate")))


def _commands(command, name):
    inputs, place = {}, 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            inputs[f"#{(place := place + 1)}"] = _input(parameter)
        else:
            inputs |= dict.fromkeys((*parameter.opts, *parameter.secondary_opts), _input(parameter))
    yield name, inputs
    for word, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{name} {word}")


def _input(parameter):
    facts = {
        "required": parameter.required,
        "switch": getattr(parameter, "is_flag", False),
        "repeats": parameter.multiple or parameter.nargs == -1,
        "choices": _choices(parameter.type_descriptor),
        "variable": parameter.envvar,
    }
    return {name: fact for name, fact in facts.items() if fact}


def _choices(descriptor):
    """The values that an input is limited to, if it is. One with a parser of its own decides for itself."""
    kind = descriptor.annotation
    if descriptor.parameter_info.parser:
        return []
    if isinstance(kind, EnumType):
        return [str(member.value) for member in kind]
    return [str(value) for value in get_args(kind)] if get_origin(kind) is Literal else []


def breaks(old, new):
    """What a script written for the commands `old` could trip over in `new`, a line each."""
    found = []
    for command, inputs in old.items():
        if command in new:
            found += [f"{command}: {line}" for line in _input_breaks(inputs, new[command])]
        else:
            found.append(f"{command} is gone")
    return found


def _input_breaks(before, after):
    for name, now in after.items():
        if now.get("required") and not before.get(name, {}).get("required"):
            yield f"{name} is now required"
    for name, was in before.items():
        if (now := after.get(name)) is None:
            yield f"{name} is gone"
            continue
        if was.get("switch") != now.get("switch"):
            yield f"{name} {'now takes' if was.get('switch') else 'no longer takes'} a value"
        if was.get("repeats") and not now.get("repeats"):
            yield f"{name} can no longer be repeated"
        if "variable" in was and was["variable"] != now.get("variable"):
            yield f"{name} no longer reads {was['variable']}"
        if "choices" in now:
            lost = [each for each in was.get("choices", ["any text"]) if each not in now["choices"]]
            yield from (f"{name} can no longer be {each}" for each in lost)


def not_run(commands, lines):
    """The commands that have `--json`, and with which none of these command lines begins."""
    return [
        command
        for command, inputs in commands.items()
        if "--json" in inputs and not any(f"{line} ".startswith(f"{command} ") for line in lines)
    ]
