"""Describes `console` to the runtime."""

from pathlib import Path

from citygate_console import store
from citygate_runtime.service import Service

service = Service(
    name="console",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    follows_utilities=False,
)
