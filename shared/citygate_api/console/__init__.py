"""The routes of `console`, with their requests and answers."""

from citygate_api.console.access import *
from citygate_api.console.printing import *
