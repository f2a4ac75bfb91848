"""The API's client for tests. It gives answers as plain JSON, and holds each one to its route's declaration."""

from dataclasses import dataclass, fields

from citygate_api import Client, connect


@dataclass(frozen=True)
class JsonClient(Client):
    """Tries each request once, and sends an Idempotency-Key only when it is given one.

    A declaration does not validate its arguments, so a body may be a dict, and a value may be one to be refused:
    `api.json(payments.add_charge("A1", {"amount": "-1"}))`.
    """

    checks_contract: bool = True  # off where time is measured

    @classmethod
    def like(cls, client, *, checks_contract=True):
        """The same caller as `client`, on the same connections."""
        same = {field.name: getattr(client, field.name) for field in fields(client)}
        return cls(**same | {"tries": 1, "checks_contract": checks_contract})

    def json(self, request, key=None):
        """The answer as it is on the wire. It must parse as its declared type, and dump back to the same JSON."""
        response = self.send(request, key=key)
        answer = response.json()
        if self.checks_contract:
            declared = request.endpoint.answer
            parsed = declared.validate_json(response.content, extra="ignore")
            secret_left_out = request.endpoint.shown_once and "Idempotent-Replayed" in response.headers
            dumped = declared.dump_python(parsed, mode="json", by_alias=True, exclude_unset=secret_left_out)
            assert dumped == answer, f"{request.endpoint.name} answered {answer}, which its type gives back as {dumped}"
        return answer

    def rows(self, request):
        """Every item of a list, as `json` gives it."""
        return list(self.each_row(request))

    def each_row(self, request):
        """The same a page at a time, for a list too long to hold."""
        limit, cursor = request.paging.get("limit") or 1000, None
        while True:
            page = self.json(request.page(limit, cursor))
            yield from page["items"]
            if not (cursor := page["next"]):
                return


def client_at(url, api_key, utility=""):
    """A client of a server, over HTTP."""
    return JsonClient.like(connect(url, api_key, utility))
