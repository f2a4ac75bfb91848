"""Brings a database up to date: first the runtime's Alembic history, then the service's own."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from citygate_runtime.database import Database
from citygate_schemas.errors import Refusal

if TYPE_CHECKING:
    from alembic.config import Config

_ENVIRONMENT = Path(__file__).parent / "alembic"


@dataclass(frozen=True)
class History:
    """A folder of revisions named 0001_..., 0002_..., and the table that says which one a database is at."""

    folder: Path
    version_table: str

    def revisions(self) -> list[str]:
        return sorted(path.name[:4] for path in self.folder.glob("[0-9][0-9][0-9][0-9]_*.py"))

    def is_behind(self, connection: sa.Connection) -> bool:
        current = None
        if sa.inspect(connection).has_table(self.version_table):
            current = connection.scalar(sa.text(f"SELECT version_num FROM {self.version_table}"))
        known = self.revisions()
        if current is not None and current not in known:
            raise Refusal(f"this store was written by a newer Citygate (revision {current}); upgrade before opening it")
        return bool(known) and current != known[-1]

    def config(self, connection: sa.Connection) -> "Config":
        from alembic.config import Config  # slow to import, and rarely needed

        config = Config(attributes={"connection": connection, "version_table": self.version_table})
        config.set_main_option("script_location", str(_ENVIRONMENT).replace("%", "%%"))
        config.set_main_option("path_separator", "newline")
        config.set_main_option("version_locations", str(self.folder).replace("%", "%%"))
        return config

    def upgrade(self, connection: sa.Connection) -> None:
        if self.is_behind(connection):
            from alembic import command

            command.upgrade(self.config(connection), "head")


RUNTIME = History(Path(__file__).parent / "migrations", "runtime_version")


def history_of(migrations: Path) -> History:
    return History(migrations, "alembic_version")


def upgrade(database: Database, migrations: Path) -> None:
    """Run the migrations that a database lacks.

    It is one transaction under a lock, so replicas may start together and a crash leaves no half-made store.
    """
    histories = [RUNTIME, history_of(migrations)]
    with database.transaction(write=False) as connection:
        if not any(history.is_behind(connection) for history in histories):
            return
    with database.transaction(write=True) as connection:
        database.lock(connection.connection.cursor(), "migrations/", None)
        for history in histories:
            history.upgrade(connection)
