"""The routes of `accounts`, with their requests and answers."""

from citygate_api.accounts.accounts import *
from citygate_api.accounts.utilities import *
from citygate_schemas.records.service_orders import *
