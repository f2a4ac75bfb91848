"""The routes of `rating`, with their requests and answers."""

from citygate_api.rating.bills import *
from citygate_api.rating.eligibility import *
from citygate_api.rating.gas_days import *
from citygate_api.rating.rebills import *
from citygate_api.rating.tariffs import *
from citygate_api.rating.what_if import *
from citygate_schemas.records.rating import *
