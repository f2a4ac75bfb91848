"""The staff console. Each module here holds the pages of one subject."""

from importlib import import_module
from pkgutil import iter_modules

from fastapi import APIRouter

router = APIRouter()
for _module in iter_modules(__path__):
    if _pages := getattr(import_module(f"{__name__}.{_module.name}"), "router", None):
        router.include_router(_pages)
