"""The routes of `payments`, with their requests and answers."""

from citygate_api.payments.amounts import *
from citygate_api.payments.balances import *
from citygate_api.payments.bank_files import *
from citygate_api.payments.connections import *
from citygate_api.payments.encryption import *
from citygate_api.payments.ledger import *
from citygate_api.payments.methods import *
from citygate_api.payments.payments import *
from citygate_api.payments.plans import *
from citygate_api.payments.refunds import *
from citygate_api.payments.review import *
from citygate_api.payments.statements import *
from citygate_schemas.records.connections import *
from citygate_schemas.records.payments import *
