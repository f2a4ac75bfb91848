"""The short form of `make chaos`: one fault of each kind, on servers of its own."""

from contextlib import ExitStack

import pytest

from local_cluster.backing import local_backing
from local_cluster.install import CannotStart
from tests.chaos.faults import SHARES
from tests.chaos.run import run_chaos
from tests.chaos.workload import ACCOUNTS_A_DAY
from tests.support.harness import unavailable


@pytest.mark.cluster
@pytest.mark.own_servers
def test_faults_lose_nothing_double_nothing_and_move_no_cent(tmp_path):
    with ExitStack() as exits:
        try:
            backing = exits.enter_context(local_backing())
        except CannotStart as error:
            unavailable(f"the fault run needs Kafka, PostgreSQL and Redis as local processes: {error}")
        figures = run_chaos(backing, tmp_path, utilities=2, days=2, seed=1)
    assert [figures[key] for key in ("lost", "duplicated", "cents_off", "audit_checks_failed")] == [0, 0, 0, 0]
    assert all(figures[f"faults_{kind}"] for kind in SHARES)
    # Of each cycle, one account pays cash and one is declined; and one rebill moves its draft past the end.
    assert figures["processor_charges"] == 2 * (2 * (ACCOUNTS_A_DAY - 2) - 1)
