import json
from copy import deepcopy

import pytest

from tests.public_surface import RECORD, breaks, current_surface

PAY = "POST /api/v1/utilities/{utility}/payments"


@pytest.fixture(scope="module")
def surface():
    return current_surface()


def test_routes_and_commands_change_only_by_addition(surface):
    assert breaks(json.loads(RECORD.read_text()), surface) == []


def test_every_route_and_command_is_on_record(surface):
    assert json.loads(RECORD.read_text()) == surface, "run `make schemas`"


def test_a_removal_or_a_new_requirement_is_a_break_and_a_new_option_is_not(surface):
    changed = deepcopy(surface)
    changed[PAY]["takes"].append("till")
    changed[PAY]["needs"].append("till.number")
    assert breaks(surface, changed) == []
    del changed["citygate audit"]
    changed["citygate bill"]["takes"].remove("--rates-on")
    changed[PAY]["gives"].remove("payment_id")
    changed[PAY]["needs"].append("cashier")
    assert sorted(breaks(surface, changed)) == [
        f"{PAY} lost payment_id",
        f"{PAY} now needs cashier",
        "citygate audit is gone",
        "citygate bill lost --rates-on",
    ]
