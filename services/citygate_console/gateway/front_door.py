"""The application behind the public port: the API of every service, its description, and the pages."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from functools import cache
from typing import Any

from fastapi import FastAPI
from starlette.routing import Route

from citygate_api.endpoint import API
from citygate_console.access.exchange import KeyExchange
from citygate_console.gateway.asyncapi import topics_description
from citygate_console.gateway.deployment import Deployment
from citygate_console.web.app import pages_app
from citygate_console.web.site import Site
from citygate_runtime.http.app import add_probes, api_description, new_app


def front_door(deployment: Deployment) -> FastAPI:
    app = new_app("Citygate")
    app.state.deployment = deployment
    add_probes(app, deployment.node)
    site = Site(deployment)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with closing(site):
            yield

    @app.get("/openapi.json", include_in_schema=False)
    @cache
    def openapi() -> dict[str, Any]:
        return api_description()

    @app.get("/asyncapi.json", include_in_schema=False)
    @cache
    def asyncapi() -> dict[str, Any]:
        return topics_description(deployment.node.settings.kafka_prefix)

    app.router.lifespan_context = lifespan
    app.router.routes.append(Route(API + "/{rest:path}", KeyExchange(deployment.node, deployment.switchboard)))
    app.mount("", pages_app(site))
    return app
