"""`citygate backup` and `citygate restore`."""

from pathlib import Path
from typing import Annotated

import typer

from citygate_cli import options
from citygate_cli.output import progress, say

commands = typer.Typer()

Cluster = Annotated[bool, typer.Option("--cluster", help="The cluster named by CITYGATE_* variables")]


@commands.command()
def backup(folder: Path, data_dir: options.DataDir = options.DEFAULT_DATA_DIR, cluster: Cluster = False) -> None:
    """Copy every service's store, as of one moment, into a new folder. The services may be running."""
    from citygate_cli.launcher.backups import back_up

    with progress("Backing up", None):
        manifest = back_up(folder, None if cluster else data_dir)
    say(f"Backed up {len(manifest.files)} files to {folder}.")


@commands.command()
def restore(folder: Path, data_dir: options.DataDir = options.DEFAULT_DATA_DIR, cluster: Cluster = False) -> None:
    """Restore a backup into a new folder, or into empty databases. Nothing is ever overwritten."""
    from citygate_cli.launcher import backups

    with progress("Restoring", None):
        manifest = backups.restore(folder, None if cluster else data_dir)
    say(f"Restored the backup of {manifest.taken_at:%Y-%m-%d %H:%M} UTC.")
