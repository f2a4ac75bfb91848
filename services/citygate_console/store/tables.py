"""The tables of `console`."""

from sqlalchemy import Boolean, Index, Integer, LargeBinary, MetaData

from citygate_runtime.columns import Document, Instant, key, optional, required, utility_table

metadata = MetaData()

# A session holds the `stamp` that it began with, so a new stamp ends all of a login's sessions.
logins = utility_table(
    "logins",
    metadata,
    key("username"),
    required("name"),
    required("role"),
    required("accounts", Document(list[str])),
    required("password_hash"),
    required("stamp"),
    required("disabled", Boolean),
    required("created_at", Instant),
    optional("signed_in_at", Instant),
    Index("logins_by_username", "username"),
)

# Each login's `accounts` again, so that an account's logins are found by index.
login_accounts = utility_table("login_accounts", metadata, key("account"), key("username"))

api_keys = utility_table(
    "api_keys",
    metadata,
    key("key_id"),
    required("name"),
    required("role"),
    required("accounts", Document(list[str])),
    required("secret_hash"),
    required("per_minute", Integer),
    required("created_by"),
    required("created_at", Instant),
    optional("revoked_at", Instant),
)

# A file between its preview and its import. It is here, and not on disk, so that any replica can finish the job.
staged_files = utility_table(
    "staged_files",
    metadata,
    key("file_id"),
    required("name"),
    required("content", LargeBinary),
    required("staged_at", Instant),
)
