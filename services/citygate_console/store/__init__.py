"""The store of `console`: its tables, its named queries, and saving logins, API keys and staged files."""
