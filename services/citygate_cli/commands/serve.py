"""`citygate serve`, and the cluster's `run`, `migrate` and `token`."""

from pathlib import Path
from typing import Annotated

import typer

from citygate_cli import options
from citygate_cli.output import say
from citygate_runtime.logs import configure_logs

commands = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on")]
Port = Annotated[int, typer.Option(min=0, max=65535)]


@commands.command()
def serve(data_dir: options.DataDir = options.DEFAULT_DATA_DIR, port: Port = 8000, host: Host = "127.0.0.1") -> None:
    """Serve the console and the API from an embedded store."""
    from citygate_cli.launcher.servers import serve_embedded
    from citygate_runtime.settings import Settings

    settings = Settings(mode="embedded", data_dir=data_dir)
    configure_logs(settings.log_level)
    serve_embedded(settings, host, port, lambda url: print(f"Serving {data_dir} at {url} (Ctrl-C stops)", flush=True))


@commands.command()
def run(service: str, port: Port = 8000, host: Host = "127.0.0.1") -> None:
    """Run one service of the cluster, set up by CITYGATE_* variables."""
    from citygate_cli.launcher.servers import run_service
    from citygate_runtime.settings import Settings

    settings = Settings(mode="cluster")
    configure_logs(settings.log_level)
    run_service(service, settings, host, port)


@commands.command()
def migrate() -> None:
    """Bring every database of the cluster up to date. Services also do this as they start."""
    from citygate_cli.launcher.catalog import all_services
    from citygate_runtime.settings import Settings
    from citygate_runtime.stores import Stores

    settings = Settings(mode="cluster")
    settings.require_cluster()
    for service in all_services():
        stores = Stores(service.name, service.migrations, settings)
        say(f"{service.name}: {len(stores.all())} up to date")
        stores.close()


@commands.command()
def token(
    hours: Annotated[int, typer.Option(min=1, max=24 * 90)] = 12,
    data_dir: Annotated[Path | None, typer.Option(help="An embedded store; without it, CITYGATE_SECRET")] = None,
) -> None:
    """Print an operator's token for --api-key, signed with the deployment's secret."""
    # CITYGATE_DATA_DIR is not read: the cluster's processes set it too, and their secret is CITYGATE_SECRET.
    from citygate_api.roles import Role
    from citygate_cli.launcher.embedded import require_store
    from citygate_runtime.auth import Principal, sign
    from citygate_runtime.settings import Settings

    settings = Settings(mode="embedded", data_dir=require_store(data_dir)) if data_dir else Settings(mode="cluster")
    print(sign(Principal(subject="operator token", role=Role.OPERATOR), settings.signing_secret(), hours * 3600))
