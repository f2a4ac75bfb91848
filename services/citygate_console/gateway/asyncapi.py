"""Serves the AsyncAPI description of the topics.

`make schemas` writes `asyncapi.json` from the services, so that a console process need not import them.
"""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

DOCUMENT = Path(__file__).with_suffix(".json")


def topics_description(prefix: str) -> dict[str, Any]:
    """The document, with this deployment's prefix on each topic."""
    document: dict[str, Any] = json.loads(DOCUMENT.read_bytes())
    document["info"]["version"] = version("citygate")
    for channel in document["channels"].values():
        channel["address"] = prefix + channel["address"]
    return document
