import gc
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from local_cluster.backing import any_backing
from local_cluster.install import CannotStart
from tests.support.harness import ClusterSystem, EmbeddedSystem, unavailable
from tests.support.samples import NO_SAMPLES, SAMPLES
from tests.support.templates.headers import checking_renders

gc.set_threshold(50_000, 20, 20)
settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """In a parallel run one worker takes the cluster's tests, so it starts once; other files stay whole."""
    for item in items:
        if "backing" in item.fixturenames:
            item.add_marker(pytest.mark.cluster)
        shares_servers = item.get_closest_marker("cluster") and not item.get_closest_marker("own_servers")
        item.add_marker(pytest.mark.xdist_group("cluster" if shares_servers else item.path.stem))
    items.sort(key=lambda item: not item.get_closest_marker("cluster"))  # the longest first


@pytest.fixture(scope="session")
def samples():
    if not SAMPLES.is_dir():
        pytest.skip(NO_SAMPLES)
    return SAMPLES


@pytest.fixture(scope="session", autouse=True)
def renders_fit_their_headers():
    with checking_renders() as faults:
        yield
    assert faults == []


@pytest.fixture(scope="session")
def backing():
    with ExitStack() as exits:
        try:
            started = exits.enter_context(any_backing())
        except CannotStart as error:
            unavailable(f"Kafka, PostgreSQL and Redis could not be started: {error}")
        yield started


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    with EmbeddedSystem(tmp_path_factory.mktemp("embedded")) as system:
        yield system


@pytest.fixture(scope="session")
def cluster(backing, tmp_path_factory):
    with ClusterSystem(backing, tmp_path_factory.mktemp("cluster")) as system:
        yield system


@pytest.fixture(params=["embedded", pytest.param("cluster", marks=pytest.mark.cluster)])
def system(request):
    """The running services, once in each mode. Tests share them, and keep apart by loading a utility each."""
    return request.getfixturevalue(request.param)
