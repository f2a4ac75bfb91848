"""The routes and commands that scripts rely on. `make schemas` records them, and a test refuses a break."""

import json
from pathlib import Path

from typer.main import get_command

from citygate_cli.launcher.catalog import all_services
from citygate_cli.main import app
from citygate_console.gateway.front_door import api_description
from citygate_runtime.http.app import routes_of

RECORD = Path(__file__).parent / "fixtures" / "public-surface.json"


def _fields(schema, shapes, path="", within=()):
    """Each field's dotted path, and whether its parent requires it."""
    if reference := schema.get("$ref"):
        if reference not in within:
            yield from _fields(shapes[reference.rpartition("/")[2]], shapes, path, (*within, reference))
        return
    for inner in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *filter(None, [schema.get("items")])):
        yield from _fields(inner, shapes, path, within)
    for name, inner in schema.get("properties", {}).items():
        yield path + name, name in schema.get("required", ())
        yield from _fields(inner, shapes, f"{path}{name}.", within)


def _json_of(body):
    return body.get("content", {}).get("application/json", {}).get("schema", {})


def _inputs(required_by_name):
    return {
        "needs": sorted(name for name, required in required_by_name.items() if required),
        "takes": sorted(name for name, required in required_by_name.items() if not required),
    }


def _routes():
    document = api_description(routes for service in all_services() for routes in routes_of(service))
    shapes = document["components"]["schemas"]
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            inputs = {f"?{p['name']}": p["required"] for p in operation.get("parameters", ()) if p["in"] == "query"}
            inputs |= dict(_fields(_json_of(operation.get("requestBody", {})), shapes))
            status, answer = min(operation["responses"].items())
            gives = [status, *sorted(dict(_fields(_json_of(answer), shapes)))]
            yield f"{method.upper()} {path}", {**_inputs(inputs), "gives": gives, "roles": operation.get("x-roles", [])}


def _commands(command, name):
    inputs, place = {}, 0
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            inputs[f"#{(place := place + 1)}"] = parameter.required
        else:
            inputs |= dict.fromkeys((*parameter.opts, *parameter.secondary_opts), parameter.required)
    yield name, _inputs(inputs)
    for word, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{name} {word}")


def current_surface():
    return dict(sorted([*_routes(), *_commands(get_command(app), "citygate")]))


def breaks(old, new):
    """What a script that was written against `old` could trip over in `new`."""
    found = [f"{name} is gone" for name in old if name not in new]
    for name in old.keys() & new.keys():
        was, now = old[name], new[name]
        known = {*was["needs"], *was["takes"]}
        lost = known - {*now["needs"], *now["takes"]}
        lost |= {each for part in ("gives", "roles") for each in was.get(part, ()) if each not in now[part]}
        found += [f"{name} lost {each}" for each in sorted(lost)]
        for each in sorted({*now["needs"]} - {*was["needs"]}):
            parent = each.rpartition(".")[0]
            if not parent or parent in known:
                found.append(f"{name} now needs {each}")
    return found


if __name__ == "__main__":
    surface = current_surface()
    if RECORD.exists() and (broken := breaks(json.loads(RECORD.read_text()), surface)):
        raise SystemExit("\n".join(["These would break a script:", *broken]))
    lines = (f"{json.dumps(name)}: {json.dumps(shape, separators=(',', ':'))}" for name, shape in surface.items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
