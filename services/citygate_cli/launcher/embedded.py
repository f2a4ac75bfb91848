"""Every service in one process, on a SQLite file each."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from citygate_cli.launcher.catalog import all_services
from citygate_console.gateway.deployment import Deployment
from citygate_console.gateway.switchboard import Switchboard
from citygate_runtime.coordination import coordination_for
from citygate_runtime.embedded import EmbeddedTransport
from citygate_runtime.http.app import app_for
from citygate_runtime.replica import Replica
from citygate_runtime.settings import Settings
from citygate_schemas.errors import NotFound


class Embedded(Deployment):
    def __init__(self, nodes: dict[str, Replica]) -> None:
        self.nodes = nodes
        self.transport = EmbeddedTransport(list(nodes.values()))
        switchboard = Switchboard(lambda endpoint: app_for(nodes[endpoint.service], [endpoint]))
        super().__init__(nodes["console"], switchboard, self.transport.settle)


def is_store(data_dir: Path) -> bool:
    return (data_dir / "accounts.sqlite").is_file()


def require_store(data_dir: Path) -> Path:
    if not is_store(data_dir):
        raise NotFound(f"there is no store in {data_dir}; `citygate utility load` or `citygate demo` makes one")
    return data_dir


@contextmanager
def open_embedded(settings: Settings, *, create: bool = False, durable: bool = True) -> Iterator[Embedded]:
    """`durable=False` does not wait for the disk: for a store that can be made again."""
    if not create:
        require_store(settings.data_dir)
    settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    shared = coordination_for(settings)
    with ExitStack() as exits:
        nodes = {}
        for service in all_services():
            node = nodes[service.name] = Replica(service, settings, shared, durable=durable)
            exits.enter_context(closing(node.stores))
        embedded = Embedded(nodes)
        exits.enter_context(closing(embedded.http))
        exits.callback(embedded.transport.stop)
        yield embedded
