"""Writes the next revision from the difference between a history and its tables: `make migration`."""

import re
import sys
from importlib import import_module
from typing import Any

import sqlalchemy as sa
from alembic import command

from citygate_runtime import store
from citygate_runtime.migrate import RUNTIME, history_of


def render_plain_type(kind: str, item: Any, _: object) -> str | bool:
    """Write one of our column types as SQLAlchemy's own, so that later changes to ours cannot alter a revision."""
    return f"sa.{item.impl_instance!r}" if kind == "type" and isinstance(item, sa.TypeDecorator) else False


def write_revision(name: str, message: str) -> None:
    if name == "runtime":
        history, metadata = RUNTIME, store.metadata
    else:
        service = import_module(f"citygate_{name}.service").service
        history, metadata = history_of(service.migrations), service.metadata
    number = f"{len(history.revisions()) + 1:04d}"
    with sa.create_engine("sqlite://").begin() as connection:
        history.upgrade(connection)
        config = history.config(connection)
        config.attributes.update(
            target_metadata=metadata, render_item=render_plain_type, render_as_batch=number > "0001"
        )
        command.revision(config, message, autogenerate=True, rev_id=number)
    (path,) = history.folder.glob(f"{number}_*.py")
    path.write_text(re.sub(r" *# ###.*\n", "", path.read_text()))


if __name__ == "__main__":
    write_revision(*sys.argv[1:])
