"""The customer portal. Every page asks the API as the customer, so the services decide what they may see and do."""

from fastapi import APIRouter

from citygate_console.web.portal import bills, home, paying, plans, settings, usage

PAGES = (home, bills, usage, paying, plans, settings)

router = APIRouter()
for _pages in PAGES:
    router.include_router(_pages.router)
