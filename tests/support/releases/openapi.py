"""Compares two OpenAPI documents as a caller of the older one would feel the change."""

from tests.support.releases.json_schema import Input, Output


def breaks(old, new):
    """What a program written against the document `old` could trip over in `new`, a line each."""
    sent, read = Input(old, new), Output(old, new)
    found = []
    for path, methods in old["paths"].items():
        for method, was in methods.items():
            route, now = f"{method.upper()} {path}", new["paths"].get(path, {}).get(method)
            if now is None:
                found.append(f"{route} is gone")
                continue
            lines = [
                *_identity(was, now),
                *_access(was, now, old, new),
                *_parameters(was, now, sent),
                *_body(was.get("requestBody", {}), now.get("requestBody", {}), sent),
                *_answers(was["responses"], now["responses"], read),
            ]
            found += [f"{route}: {line}" for line in lines]
    return found


def _identity(was, now):
    if was["operationId"] != now.get("operationId"):
        yield f"operationId changed from {was['operationId']} to {now.get('operationId')}"


def _access(was, now, old, new):
    """A route with no roles is open to anyone."""
    before, after = was.get("x-roles", []), now.get("x-roles", [])
    yield from (f"role {role} is gone" for role in before if role not in after)
    if after and not before:
        yield "a role is now required"
    accepted = _credentials(now, new)
    if [] not in accepted and any(way not in accepted for way in _credentials(was, old)):
        yield "other credentials are now required"


def _credentials(operation, document):
    """Each way to sign in, as the list of its schemes. An empty list means that none is needed."""
    schemes = document.get("components", {}).get("securitySchemes", {})
    return [
        [{word: value for word, value in schemes[name].items() if word != "description"} for name in way]
        for way in operation.get("security") or [{}]
    ]


def _parameters(was, now, sent):
    before, after = _by_name(was), _by_name(now)
    for name, parameter in after.items():
        if parameter.get("required") and not before.get(name, {}).get("required"):
            yield f"{name} is now required"
    for name, old in before.items():
        if (new := after.get(name)) is None:
            yield f"{name} is gone"
            continue
        yield from sent.breaks(old["schema"], new["schema"], name)
        if not (old.get("required") or new.get("required")):
            yield from sent.default_breaks(old["schema"], new["schema"], name)
        yield from (f"{name} changed its {word}" for word in ("style", "explode") if old.get(word) != new.get(word))


def _by_name(operation):
    return {
        f"{each['in']} {each['name'].lower() if each['in'] == 'header' else each['name']}": each
        for each in operation.get("parameters", ())
    }


def _body(was, now, sent):
    if now.get("required") and not was.get("required"):
        yield "body is now required"
    yield from _content(was, now, sent, "body")


def _answers(was, now, read):
    for status, answer in was.items():
        if status in now:
            yield from _content(answer, now[status], read, f"answer {status}")
        else:
            yield f"answer {status} is gone"


def _content(was, now, comparison, where):
    for media_type, old in was.get("content", {}).items():
        if (new := now.get("content", {}).get(media_type)) is None:
            yield f"{where} can no longer be {media_type}"
        else:
            yield from comparison.breaks(old.get("schema", True), new.get("schema", True), where)
