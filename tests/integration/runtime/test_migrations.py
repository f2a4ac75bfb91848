import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from citygate_api.catalog import NAMES
from citygate_cli.launcher.catalog import service_named
from citygate_runtime import store
from citygate_runtime.database import Database
from citygate_runtime.migrate import upgrade
from citygate_schemas.errors import Refusal


@pytest.mark.parametrize("name", NAMES)
def test_the_migrations_build_the_tables_that_the_code_declares(name, tmp_path):
    service, database = service_named(name), Database.sqlite(tmp_path / "store", durable=False)
    upgrade(database, service.migrations)
    with database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"include_name": lambda n, *_: n != "runtime_version"})
        assert compare_metadata(context, [store.metadata, service.metadata]) == []


def test_a_store_from_a_newer_release_is_refused(tmp_path):
    service, database = service_named("accounts"), Database.sqlite(tmp_path / "store", durable=False)
    upgrade(database, service.migrations)
    with database.transaction(write=True) as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(Refusal, match="newer Citygate"):
        upgrade(database, service.migrations)
