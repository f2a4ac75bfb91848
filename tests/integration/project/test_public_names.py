"""The Python names that docs/api.md promises."""

import re
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "api.md"


def test_each_promised_name_exists_and_no_other_is_exported():
    rows = re.findall(r"^\| `(citygate_[\w.]+)` \| (.*) \|$", PAGE.read_text(), re.M)
    assert "citygate_tariff" in dict(rows)
    for name, cell in rows:
        module, promised = import_module(name), set(re.findall(r"`(\w+)`", cell.partition(", with")[0]))
        assert promised <= set(vars(module)), name
        assert set(getattr(module, "__all__", promised)) == promised, name
