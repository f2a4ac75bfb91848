"""Rate limits, counted in the process and in Redis."""

import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from citygate_console.access.limits import RateLimits, TooOften
from citygate_runtime.coordination import InProcess, InRedis
from citygate_runtime.settings import Settings
from local_cluster.process import free_port


@pytest.fixture(params=["in process", pytest.param("in Redis", marks=pytest.mark.cluster)])
def shared(request, tmp_path):
    if request.param == "in process":
        return InProcess(tmp_path)
    return InRedis(request.getfixturevalue("backing").redis_url, secrets.token_hex(4))


def test_hits_made_side_by_side_pass_only_up_to_the_limit(shared):
    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(lambda _: shared.hit("a", 10, 60), range(40))) == 10
    assert shared.hit("b", 10, 60)


def test_a_hit_that_is_given_back_does_not_count(shared):
    shared.hit("a", 2, 60)
    shared.hit("a", 2, 60)
    shared.hit("a", 2, 60, cost=-1)
    assert [shared.hit("a", 2, 60) for _ in range(2)] == [True, False]


def test_the_count_begins_afresh_when_its_window_ends(shared):
    assert [shared.hit("a", 1, 1) for _ in range(2)] == [True, False]
    time.sleep(1.1)
    assert shared.hit("a", 1, 1)


def test_replicas_share_a_count_and_deployments_do_not(backing):
    ours, theirs = secrets.token_hex(4), secrets.token_hex(4)
    passed = [InRedis(backing.redis_url, prefix).hit("a", 1, 60) for prefix in (ours, ours, theirs)]
    assert passed == [True, False, True]


def test_while_redis_does_not_answer_a_process_counts_for_itself(tmp_path):
    down = InRedis(f"redis://127.0.0.1:{free_port()}", "")
    limits = RateLimits(SimpleNamespace(shared=down, settings=Settings(data_dir=tmp_path)))
    limits.spend("a", 1, 60, "too often")
    with pytest.raises(TooOften) as refused:
        limits.spend("a", 1, 60, "too often")
    assert refused.value.seconds == 60
