"""Describes the public topics from the AsyncAPI document, and compares two such descriptions."""

from tests.support.releases.json_schema import Input, Output


def describe(asyncapi):
    """Each public topic's key and payload, with the schemas that the payloads refer to."""
    topics = {}
    for channel in asyncapi["channels"].values():
        if channel["x-audience"] != "internal":
            (name,) = channel["messages"]
            message = asyncapi["components"]["messages"][name]
            key = message["bindings"]["kafka"]["key"]["description"]
            topics[channel["address"]] = {"key": key, "payload": message["payload"]}
    return {"topics": topics, "components": {"schemas": asyncapi["components"]["schemas"]}}


def breaks(old, new):
    """What could trip a reader of the topics `old`, or keep a message written then from being read now."""
    found = []
    for topic, was in old["topics"].items():
        if (now := new["topics"].get(topic)) is None:
            found.append(f"{topic} is gone")
            continue
        if was["key"] != now["key"]:
            found.append(f"{topic} changed its key from {was['key']} to {now['key']}")
        for comparison in (Input(old, new), Output(old, new)):
            found += comparison.breaks(was["payload"], now["payload"], topic)
    return list(dict.fromkeys(found))
