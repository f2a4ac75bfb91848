"""Describes `console` to the runtime."""

from pathlib import Path

from citygate_console import store
from citygate_console.access import api
from citygate_console.printing import api as printing
from citygate_runtime.auth import ADMINISTRATORS
from citygate_runtime.service import Service

service = Service(
    name="console",
    metadata=store.metadata,
    migrations=Path(__file__).parent / "migrations",
    routes=[api.routes, printing.routes],
    trail_readers=ADMINISTRATORS,  # it names logins and keys
    follows_utilities=False,
)
