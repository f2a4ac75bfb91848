"""Backs up or restores all seven services: an embedded store, or with no `data_dir` the cluster."""

from pathlib import Path

from citygate_cli.launcher.catalog import all_services
from citygate_cli.launcher.embedded import require_store
from citygate_runtime.backup import cluster, embedded
from citygate_runtime.backup.manifest import Manifest
from citygate_runtime.settings import Settings


def back_up(folder: Path, data_dir: Path | None) -> Manifest:
    if data_dir:
        return embedded.back_up(require_store(data_dir), folder)
    return cluster.back_up(all_services(), _cluster_settings(), folder)


def restore(folder: Path, data_dir: Path | None) -> Manifest:
    if data_dir:
        return embedded.restore(folder, data_dir)
    return cluster.restore(all_services(), _cluster_settings(), folder)


def _cluster_settings() -> Settings:
    settings = Settings(mode="cluster")
    settings.require_cluster()
    return settings
