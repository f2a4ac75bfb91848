"""Finds the database that holds a utility, for one service."""

import re
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import sqlalchemy as sa

from citygate_runtime import store
from citygate_runtime.database import Database, is_outage
from citygate_runtime.logs import log
from citygate_runtime.migrate import upgrade
from citygate_runtime.settings import Settings
from citygate_schemas.errors import Unavailable

T = TypeVar("T")

_REST_SECONDS = 15
UTILITY_ID = re.compile(r"[a-z0-9][a-z0-9-]{0,39}")


class Stores:
    """The shared database, and one for each utility that has a file of its name in `utility_databases`."""

    def __init__(self, service: str, migrations: Path, settings: Settings, *, durable: bool = True) -> None:
        self.service, self._migrations = service, migrations
        self._folder = settings.utility_databases if settings.mode == "cluster" else None
        self._own: dict[str, Database] = {}
        self._down_until: dict[str, float] = {}
        self._opening = threading.Lock()
        if settings.mode == "cluster":
            self.shared = self._connect(settings.database_url.get_secret_value())
        else:
            self.shared = Database.sqlite(settings.data_dir / f"{service}.sqlite", durable=durable)
        upgrade(self.shared, migrations)

    def of(self, utility: str) -> Database:
        if utility in self._own:
            return self._own[utility]
        if self._folder is None or not UTILITY_ID.fullmatch(utility) or not (self._folder / utility).is_file():
            return self.shared
        with self._opening:
            if utility not in self._own:
                if utility in utilities_in(self.shared):
                    raise Unavailable(f"{utility} has its own database, but its records are in the shared one")
                database = self._connect((self._folder / utility).read_text().strip())
                upgrade(database, self._migrations)
                self._own[utility] = database
        return self._own[utility]

    def all(self) -> list[Database]:
        return [self.shared, *map(self.of, self._apart())]

    def each(self, action: Callable[[Database], T]) -> list[T]:
        """Act on every database that answers, so that one utility's outage does not stop the others' work."""
        results = [action(self.shared)]
        for utility in self._apart():
            if time.monotonic() >= self._down_until.get(utility, 0):
                try:
                    results.append(action(self.of(utility)))
                except Exception as error:
                    if not is_outage(error):
                        raise
                    self._down_until[utility] = time.monotonic() + _REST_SECONDS
                    log.warning("its own database does not answer", service=self.service, utility=utility)
        return results

    def _apart(self) -> list[str]:
        files = self._folder.iterdir() if self._folder and self._folder.is_dir() else ()
        return sorted(path.name for path in files if UTILITY_ID.fullmatch(path.name) and path.is_file())

    def utilities(self) -> list[str]:
        return sorted(utility for database in self.all() for utility in utilities_in(database))

    def close(self) -> None:
        for database in (self.shared, *self._own.values()):
            database.close()

    def _connect(self, url: str) -> Database:
        return Database.postgresql(url.replace("{service}", self.service))


def utilities_in(database: Database) -> list[str]:
    with database.transaction(write=False) as connection:
        return list(connection.scalars(sa.select(store.known_utilities.c.utility)))
