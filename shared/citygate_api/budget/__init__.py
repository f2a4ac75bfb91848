"""The routes of `budget`, with their requests and answers."""

from citygate_api.budget.backtests import *
from citygate_api.budget.plans import *
from citygate_api.budget.records import *
from citygate_api.budget.reviews import *
from citygate_schemas.records.budget import *
