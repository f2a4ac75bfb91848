"""The application behind the public port: the API of every service, and its description."""

from functools import cache
from typing import Any

from fastapi import FastAPI
from starlette.routing import Route

from citygate_console.deployment import Deployment
from citygate_runtime.http.app import add_probes, new_app
from citygate_runtime.http.routes import API


def front_door(deployment: Deployment) -> FastAPI:
    app = new_app("Citygate")
    app.state.deployment = deployment
    add_probes(app, deployment.node)

    @app.get("/openapi.json", include_in_schema=False)
    @cache
    def openapi() -> dict[str, Any]:
        whole = new_app("Citygate")
        for _, routes in deployment.switchboard.groups:
            whole.include_router(routes.router)
        return whole.openapi()

    app.router.routes.append(Route(API + "/{rest:path}", deployment.switchboard))
    return app
