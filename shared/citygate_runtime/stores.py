"""Finds the database that holds a utility, for one service."""

import re
import threading

import sqlalchemy as sa

from citygate_runtime import store
from citygate_runtime.database import Database
from citygate_runtime.migrate import upgrade
from citygate_runtime.service import Service
from citygate_runtime.settings import Settings
from citygate_schemas.errors import Unavailable

UTILITY_ID = re.compile(r"[a-z0-9][a-z0-9-]{0,39}")


class Stores:
    """The shared database, and one for each utility that has a file of its name in `utility_databases`."""

    def __init__(self, service: Service, settings: Settings, *, durable: bool = True) -> None:
        self._service = service
        self._folder = settings.utility_databases if settings.mode == "cluster" else None
        self._own: dict[str, Database] = {}
        self._opening = threading.Lock()
        if settings.mode == "cluster":
            self.shared = self._connect(settings.database_url.get_secret_value())
        else:
            self.shared = Database.sqlite(settings.data_dir / f"{service.name}.sqlite", durable=durable)
        upgrade(self.shared, service)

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
                upgrade(database, self._service)
                self._own[utility] = database
        return self._own[utility]

    def all(self) -> list[Database]:
        names = [path.name for path in self._folder.iterdir()] if self._folder and self._folder.is_dir() else []
        return list(dict.fromkeys([self.shared, *(self.of(name) for name in sorted(names))]))

    def utilities(self) -> list[str]:
        return sorted(utility for database in self.all() for utility in utilities_in(database))

    def close(self) -> None:
        for database in (self.shared, *self._own.values()):
            database.close()

    def _connect(self, url: str) -> Database:
        return Database.postgresql(url.replace("{service}", self._service.name))


def utilities_in(database: Database) -> list[str]:
    with database.transaction(write=False) as connection:
        return list(connection.scalars(sa.select(store.known_utilities.c.utility)))
