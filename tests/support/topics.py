"""Describes the topics in AsyncAPI 3, from what each service says that it handles and publishes."""

import inspect
import json
from collections.abc import Sequence
from typing import Any

from pydantic.json_schema import models_json_schema

from citygate_runtime.known import consumed_by
from citygate_runtime.service import Service
from citygate_schemas import messages
from citygate_schemas.messages.base import Message
from citygate_schemas.messages.metering import ReadsTaken

_ABOUT = (
    "Each topic carries one kind of message, as JSON. Delivery is at least once, and order holds among a topic's "
    "messages with the same key. Messages change only by addition, so ignore fields that you do not know."
)
_AUDIENCES = {
    "inbound": "Outside systems may publish here.",
    "public": "Outside systems may read this topic. Only Citygate publishes to it.",
    "internal": "A service's own work queue. It may change in any release.",
}


def describe_topics(services: Sequence[Service]) -> dict[str, Any]:
    """The document, less what a deployment adds. It is public, so the brokers' addresses are left out."""
    flows = [(service.name, action, kind) for service in services for action, kind in _flows_of(service)]
    kinds = sorted({kind for _, _, kind in flows}, key=lambda kind: kind.topic)
    payloads, schemas = models_json_schema(
        [(kind, "validation") for kind in kinds], ref_template="#/components/schemas/{model}"
    )
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Citygate", "description": _ABOUT},
        "defaultContentType": "application/json",
        "channels": {kind.topic: _channel(kind) for kind in kinds},
        "operations": {
            f"{service}.{action}.{kind.topic}": {
                "action": action,
                "summary": f"{service} {action}s {kind.__name__}",
                "channel": {"$ref": f"#/channels/{kind.topic}"},
                "messages": [{"$ref": f"#/channels/{kind.topic}/messages/{kind.__name__}"}],
                "tags": [{"name": service}],
            }
            for service, action, kind in flows
        },
        "components": {
            "messages": {kind.__name__: _message(kind, payloads[kind, "validation"]) for kind in kinds},
            "schemas": schemas["$defs"],
        },
    }


def _flows_of(service: Service) -> list[tuple[str, type[Message]]]:
    received = consumed_by(service)
    return [*(("receive", kind) for kind in received), *(("send", kind) for kind in service.publishes)]


def _audience(kind: type[Message]) -> str:
    if not kind.__module__.startswith(messages.__name__):
        return "internal"
    return "inbound" if kind is ReadsTaken else "public"


def _channel(kind: type[Message]) -> dict[str, Any]:
    return {
        "address": kind.topic,
        "description": _AUDIENCES[_audience(kind)],
        "x-audience": _audience(kind),
        "messages": {kind.__name__: {"$ref": f"#/components/messages/{kind.__name__}"}},
    }


def _message(kind: type[Message], payload: dict[str, Any]) -> dict[str, Any]:
    """The key's form is found by asking for the key of a message whose fields hold their own names."""
    names: dict[str, Any] = {name: f"{{{name}}}" for name in kind.model_fields}
    key = kind.model_construct(**names).key if _audience(kind) != "internal" else "Begins with {utility}"
    return {
        "name": kind.__name__,
        "description": inspect.getdoc(kind),
        "payload": payload,
        "correlationId": {"location": "$message.payload#/correlation"},
        "bindings": {"kafka": {"key": {"type": "string", "description": key}, "bindingVersion": "0.5.0"}},
    }


def as_text(node: Any, depth: int = 0) -> str:
    """JSON with a line for each topic, operation and schema, so that a change is a short diff."""
    is_branch = isinstance(node, dict) and all(isinstance(item, dict) for item in node.values())
    if depth == 3 or (depth and not is_branch):
        return json.dumps(node, ensure_ascii=False)
    entries = (f"{' ' * (depth + 1)}{json.dumps(name)}: {as_text(item, depth + 1)}" for name, item in node.items())
    return "{\n" + ",\n".join(entries) + "\n" + " " * depth + "}"
