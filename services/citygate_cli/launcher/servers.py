"""Runs a server until SIGTERM or Ctrl-C: the embedded deployment, or one service of the cluster."""

import asyncio
import gc
import signal
import socket
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

import uvicorn
from starlette.types import ASGIApp
from tenacity import Retrying, retry_if_exception

from citygate_api.catalog import NAMES
from citygate_cli.launcher.catalog import service_named
from citygate_runtime.coordination import coordination_for
from citygate_runtime.database import is_outage
from citygate_runtime.gauges import serve_metrics
from citygate_runtime.http.app import app_for, service_app
from citygate_runtime.replica import Replica
from citygate_runtime.retries import BACK_OFF, log_failure
from citygate_runtime.settings import Settings
from citygate_schemas.errors import Refusal

if TYPE_CHECKING:
    from citygate_runtime.kafka import KafkaTransport


def serve_embedded(settings: Settings, host: str, port: int, announce: Callable[[str], object]) -> None:
    from citygate_cli.launcher.embedded import open_embedded
    from citygate_console.gateway.front_door import front_door

    with _listen(host, port) as listener, open_embedded(settings, create=True) as embedded:
        embedded.transport.start()
        serve_metrics(list(embedded.nodes.values()), host)
        app = front_door(embedded)
        announce(f"http://{host}:{listener.getsockname()[1]}")
        _serve(app, listener)


def run_service(name: str, settings: Settings, host: str, port: int) -> None:
    settings.require_cluster()
    node = _open_node(name, settings)
    with closing(node.stores), _listen(host, port) as listener:
        serve_metrics([node], host)
        if name == "console":
            _run_console(node, listener)
        else:
            from citygate_runtime.kafka import KafkaTransport

            _serve(service_app(node), listener, KafkaTransport(node))


def _run_console(node: Replica, listener: socket.socket) -> None:
    from citygate_console.gateway.deployment import Deployment
    from citygate_console.gateway.front_door import front_door
    from citygate_console.gateway.remote import Remote
    from citygate_console.gateway.switchboard import Switchboard

    urls = node.settings.service_urls
    if missing := [name for name in NAMES if name not in (*urls, "console")]:
        raise Refusal(f"CITYGATE_SERVICE_URLS has no address for: {', '.join(missing)}")
    remotes = {name: Remote(name, url) for name, url in urls.items()}
    switchboard = Switchboard(
        lambda route: app_for(node, [route]) if route.service == "console" else remotes[route.service]
    )
    deployment = Deployment(node, switchboard)
    with closing(deployment.http):
        _serve(front_door(deployment), listener)


def _open_node(name: str, settings: Settings) -> Replica:
    """Waits for PostgreSQL, so that the order in which things start does not matter."""
    warn = log_failure("cannot reach PostgreSQL", service=name)
    retrying = Retrying(retry=retry_if_exception(is_outage), wait=BACK_OFF, before_sleep=warn)
    return retrying(Replica, service_named(name), settings, coordination_for(settings))


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Refusal(f"cannot listen on {host}:{port}: {error.strerror}; choose another with --port") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _serve(app: ASGIApp, listener: socket.socket, transport: "KafkaTransport | None" = None) -> None:
    config = uvicorn.Config(app, log_config=None, access_log=False, timeout_keep_alive=30, timeout_graceful_shutdown=10)
    # Uvicorn raises the signal again once it has stopped; this lets the rest of the shutdown run.
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: None)
    gc.freeze()

    async def main() -> None:
        if transport:
            await transport.start()
        try:
            await uvicorn.Server(config).serve([listener])
        finally:
            if transport:
                await transport.stop()

    with asyncio.Runner(loop_factory=config.get_loop_factory()) as runner:
        runner.run(main())
