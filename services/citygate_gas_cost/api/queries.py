"""Query parameters that several routes share."""


def matching(**filters: str | bool | None) -> dict[str, str | bool]:
    return {name: value for name, value in filters.items() if value is not None}
