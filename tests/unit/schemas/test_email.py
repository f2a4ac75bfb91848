"""Which e-mail addresses are taken, and which can be written to."""

import pytest
from pydantic import TypeAdapter, ValidationError

from citygate_schemas.fields import Email, is_mailable

EMAIL = TypeAdapter(Email)
MAILABLE = [
    "a@demo.example",
    "O'Neil+gas@Example.COM",
    "a@utility.test",
    "a@corp.LOCAL",
    "a@nowhere.invalid",
    "a@ab--cd.com",
    "a@xn--bcher-kva.example",
    "a@10.0.0.1",
]
WELL_FORMED_ONLY = ["x@localhost", "zoë@customer.example", "a@bücher.example", '"a,b"@example.com', "a@[10.0.0.1]"]
MALFORMED = [
    "pat",
    "test",
    "@example.com",
    "pat@",
    "a@b@example.com",
    "pat@example..com",
    "pat@example,com",
    "pat@ab--.com",
    "pat..lee@example.com",
    "Pat<pat@example.com>",
    "pat@example.com\nBcc: x",
]


@pytest.mark.parametrize("address", [*MAILABLE, *WELL_FORMED_ONLY, ""])
def test_an_address_is_kept_as_it_was_typed(address):
    assert EMAIL.validate_python(f" {address} ") == address
    assert is_mailable(address) == (address in MAILABLE)


@pytest.mark.parametrize("address", MALFORMED)
def test_a_malformed_address_is_refused_in_plain_words(address):
    with pytest.raises(ValidationError, match=r"give an e-mail address such as name@example\.com"):
        EMAIL.validate_python(address)
    assert not is_mailable(address)


def test_the_schema_names_no_format_that_would_refuse_more():
    assert EMAIL.json_schema() == {"type": "string", "maxLength": 254}
