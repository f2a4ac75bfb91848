"""The tables of `console`."""

from sqlalchemy import MetaData

metadata = MetaData()
