"""Each tests/fixtures/store-*.zip is an embedded store made by that release, with its exports. All must still open.

To add one: `citygate demo --accounts 2`, then zip its .sqlite files, its secret and `citygate export KIND > KIND.csv`.
"""

import csv
import io
from pathlib import Path
from zipfile import ZipFile

import pytest

from citygate_api import payments
from citygate_schemas.periods import add_months
from tests.support.harness import EmbeddedSystem, assert_audit_passes, citygate

STORES = sorted((Path(__file__).parents[2] / "fixtures").glob("store-*.zip"))


def test_the_first_release_has_its_store():
    assert "store-0.1.0.zip" in [path.name for path in STORES]


@pytest.mark.parametrize("archive", STORES, ids=lambda path: path.stem)
def test_a_released_store_opens_whole_and_goes_on_billing(archive, tmp_path):
    with ZipFile(archive) as files:
        files.extractall(tmp_path)
    for kind in ("bills", "ledger", "budget", "deferrals"):
        then = list(csv.DictReader(io.StringIO((tmp_path / f"{kind}.csv").read_text())))
        now = csv.DictReader(io.StringIO(citygate("export", kind, "--data-dir", tmp_path).stdout))
        assert then
        assert [{column: row[column] for column in then[0]} for row in now] == then

    with EmbeddedSystem(tmp_path) as system:
        for utility in system.api.utilities():
            api = system.api.of(utility)
            before = len(api.rows(payments.list_all_statements()))
            api.close_days(add_months(api.business_date(), 1))
            assert len(api.rows(payments.list_all_statements())) > before
            assert_audit_passes(api)
