"""`make schemas` writes each topic's JSON Schema to docs/schemas, and the AsyncAPI document. Tests hold both."""

import json
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from citygate_cli.launcher.catalog import all_services
from citygate_console.gateway.asyncapi import DOCUMENT
from citygate_schemas import messages
from citygate_schemas.messages.base import Message
from tests.support.topics import as_text, describe_topics

FOLDER = Path(__file__).parents[2] / "docs" / "schemas"


def current_schemas():
    modules = [import_module(f"{messages.__name__}.{module.name}") for module in iter_modules(messages.__path__)]
    shared = [kind for module in modules for kind in vars(module).values() if isinstance(kind, type)]
    private = [kind for service in all_services() for kind in service.publishes]
    kinds = [kind for kind in (*shared, *private) if issubclass(kind, Message) and hasattr(kind, "topic")]
    return {kind.topic: kind.model_json_schema() for kind in kinds}


def breaks(old, new, where=""):
    """What a reader or writer of `old` could trip over in `new`. Only optional properties and choices may be added."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if isinstance(old, list) and isinstance(new, list) and where.endswith(("enum", "anyOf")):
            return [f"{where} lost {item}" for item in old if all(breaks(item, other) for other in new)]
        return [] if old == new else [f"{where} changed from {old} to {new}"]
    named = where.endswith(("properties", "$defs"))
    found = [] if named else [f"{where}/{rule} is new" for rule in new.keys() - old.keys() - _WORDING]
    for name in old.keys() - (set() if named else _WORDING):
        found += breaks(old[name], new[name], f"{where}/{name}") if name in new else [f"{where}/{name} is gone"]
    return found


_WORDING = {"title", "description", "default"}

if __name__ == "__main__":
    DOCUMENT.write_text(as_text(describe_topics(all_services())) + "\n")
    for topic, schema in current_schemas().items():
        (FOLDER / f"{topic}.json").write_text(json.dumps(schema, indent=1, ensure_ascii=False) + "\n")
