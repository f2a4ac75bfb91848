"""The routes of `gas_cost`, with their requests and answers."""

from citygate_api.gas_cost.filings import *
from citygate_api.gas_cost.inputs import *
from citygate_api.gas_cost.ledger import *
from citygate_schemas.records.deferrals import *
from citygate_schemas.records.filings import *
from citygate_schemas.records.gas_cost_inputs import *
