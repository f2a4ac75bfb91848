"""Describes `console` to the runtime."""

from pathlib import Path

from citygate_console.access import api
from citygate_console.printing import api as printing
from citygate_console.store import tables
from citygate_runtime.service import Service

service = Service(
    name="console",
    metadata=tables.metadata,
    migrations=Path(__file__).parent / "migrations",
    routers=[api.router, printing.router],
    follows_utilities=False,
)
