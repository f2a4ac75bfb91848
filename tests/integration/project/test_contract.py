"""What mypy cannot hold between a route's declaration and the function that serves it."""

import inspect

import pytest

from citygate_api.catalog import NAMES, all_endpoints, endpoints_of
from citygate_cli.launcher.catalog import service_named
from citygate_runtime.http import operations


def defaults_of(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}.items()


@pytest.mark.parametrize("name", NAMES)
def test_a_service_serves_its_declared_routes_with_their_defaults_and_no_others(name):
    service = service_named(name)
    served = [each for router in (*service.routers, *operations.routers(service)) for each in router.served.items()]
    assert sorted(each.__name__ for each, _ in served) == sorted(route.name for route in endpoints_of(name))
    assert {route.service for route in endpoints_of(name)} == {name}
    for route in endpoints_of(name):
        function = dict(served)[route.declaration].function
        assert not route.roles or defaults_of(route.declaration) <= defaults_of(function), route.name


def test_a_route_has_a_parameter_for_each_part_of_its_path_and_at_most_one_body():
    for route in all_endpoints():
        places = route.places
        named = {part[1:-1] for part in route.path.split("/") if part.startswith("{")} - {"utility"}
        assert named == {name for name, place in places.items() if place == "path"}, route.name
        assert sum(place in ("body", "upload") for place in places.values()) <= (route.method != "GET"), route.name
