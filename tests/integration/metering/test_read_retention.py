"""Raw reads are stored once, and removed after their retention: on SQLite, and in PostgreSQL's partitions."""

import secrets
from datetime import UTC, date, datetime

import psycopg
import pytest

from citygate_metering.service import service
from citygate_metering.store import reads, tables
from citygate_runtime.coordination import InProcess
from citygate_runtime.replica import Replica
from citygate_runtime.settings import Settings
from citygate_schemas.rules.metering import MeteringRules, Retention
from citygate_tariff import load_utility


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.cluster)])
def node(request, tmp_path):
    if request.param == "sqlite":
        return Replica(service, Settings(data_dir=tmp_path), InProcess(tmp_path), durable=False)
    backing, name = request.getfixturevalue("backing"), f"r{secrets.token_hex(4)}"
    with psycopg.connect(f"{backing.postgres_url}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}_metering")
    settings = Settings(
        mode="cluster",
        secret=secrets.token_hex(20),
        database_url=f"{backing.postgres_url}/{name}_{{service}}",
        redis_url=backing.redis_url,
        kafka_servers=backing.kafka_servers,
    )
    return Replica(service, settings, InProcess(tmp_path))


def load(node, utility, months, years):
    """A utility whose business date is 2025-12-01, with a read on 1 June of each year."""
    metering = MeteringRules(retention=Retention(source="assumed: a test", read_months=months))
    with node.write(utility) as tx:
        tx.open_day(date(2025, 12, 1))
        tx.keep_document(
            "utility", 1, load_utility("enstar").rules.model_copy(update={"metering": metering}).model_dump_json()
        )
        instants = (int(datetime(year, 6, 1, tzinfo=UTC).timestamp()) for year in years)
        reads.add_new(tx, [(utility, "M", at, 1, 0, 0, None, None) for at in instants])


def years_kept(node, utility):
    with node.read(utility) as tx:
        return sorted(datetime.fromtimestamp(row.at, UTC).year for row in tx.rows(tx.select(tables.reads)))


def test_each_utility_keeps_its_reads_for_its_own_time_and_never_loses_unbilled_ones(node):
    load(node, "brief", 24, [2020, 2022, 2023, 2024])
    load(node, "for-ever", None, [2022, 2024])
    load(node, "behind", 24, [2022, 2024])
    with node.write("behind") as tx:
        dates = {"billed_through": date(2022, 5, 1), "next_close": date(2022, 6, 1)}
        tx.insert(tables.schedule, [{"account": "A", "premises": "A", "station": "", **dates}])
    node.tidy()
    kept = {utility: years_kept(node, utility) for utility in ("brief", "for-ever", "behind")}
    assert kept == {"brief": [2024], "for-ever": [2022, 2024], "behind": [2022, 2024]}
    with node.read("brief") as tx:
        if tx.postgres:
            assert tx.cursor.execute("SELECT DISTINCT tableoid::regclass::text FROM reads ORDER BY 1").fetchall() == [
                ("reads_2022q2",),
                ("reads_2024q2",),
            ]


def test_a_read_that_is_already_stored_is_not_added_again(node):
    load(node, "u", None, [2024])
    old, new = (
        ("u", "M", int(datetime(year, 6, 1, tzinfo=UTC).timestamp()), 1, 0, 0, None, None) for year in (2024, 2021)
    )
    with node.write("u") as tx:
        assert reads.add_unless_stored(tx, [old, new, new]) == [new]
    assert years_kept(node, "u") == [2021, 2024]
