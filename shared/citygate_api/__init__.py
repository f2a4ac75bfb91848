"""Each route of the REST API, declared once, and the typed client that calls it. See docs/client.md.

A package for each service holds its routes with their requests and answers. Nothing here imports a service.
"""

from citygate_api.client import Client, connect
from citygate_api.endpoint import Page, Request
from citygate_api.files import File, Upload
from citygate_schemas.table_options import TableOptions

__all__ = ["Client", "File", "Page", "Request", "TableOptions", "Upload", "connect"]
