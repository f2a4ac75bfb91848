"""The routes of `metering`, with their requests and answers."""

from citygate_api.metering.meter_tests import *
from citygate_api.metering.meters import *
from citygate_api.metering.read_exceptions import *
from citygate_api.metering.reads import *
from citygate_api.metering.usage import *
from citygate_api.metering.weather import *
from citygate_schemas.records.metering import *
