"""The Alembic environment of every history. `citygate_runtime.migrate` passes the connection in."""

from alembic import context

context.configure(**context.config.attributes)
context.run_migrations()
