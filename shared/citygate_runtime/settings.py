"""Deployment settings, read from CITYGATE_* environment variables."""

import os
import secrets
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock
from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from citygate_schemas.errors import Invalid, Refusal

MIN_SECRET_LENGTH = 32


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CITYGATE_", frozen=True)

    mode: Literal["embedded", "cluster"] = "embedded"
    data_dir: Path = Path("citygate-data")
    secret: SecretStr | None = None
    previous_secret: SecretStr | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    metrics_port: int | None = Field(default=None, ge=1, le=65535)
    batch_size: int = Field(default=2000, ge=1)
    dedupe_days: int = Field(default=14, ge=1)

    database_url: SecretStr = SecretStr("")
    utility_databases: Path | None = None
    redis_url: SecretStr = SecretStr("")
    service_urls: dict[str, str] = {}

    kafka_servers: str = ""
    kafka_prefix: str = "citygate."
    kafka_partitions: int = Field(default=6, ge=1)
    kafka_replicas: int = Field(default=1, ge=1)
    kafka_session_seconds: int = Field(default=10, ge=1)
    kafka_tls: bool = False
    kafka_ca_file: Path | None = None
    kafka_sasl: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    kafka_username: str = ""
    kafka_password: SecretStr = SecretStr("")

    def __init__(self, **given: Any) -> None:
        try:
            super().__init__(**given)
        except ValidationError as error:
            named = {f"CITYGATE_{name.upper()}": cause for name, cause in Invalid.of(error).fields.items()}
            raise Invalid(named, "a setting is not valid") from None
        except SettingsError:  # only this setting is parsed as JSON
            raise Refusal('CITYGATE_SERVICE_URLS must be JSON, such as {"rating": "http://rating:8000"}') from None

    def require_cluster(self) -> None:
        needed = ("database_url", "redis_url", "kafka_servers", "secret")
        if missing := [f"CITYGATE_{name.upper()}" for name in needed if not getattr(self, name)]:
            raise Refusal(f"the cluster needs these settings: {', '.join(missing)}")

    def signing_secret(self) -> str:
        """The deployment's secret. An embedded store makes its own, and keeps it in its folder."""
        if self.secret is not None:
            if len(self.secret) < MIN_SECRET_LENGTH:
                raise Refusal(f"CITYGATE_SECRET must have at least {MIN_SECRET_LENGTH} characters")
            return self.secret.get_secret_value()
        if self.mode == "cluster":
            raise Refusal("the cluster needs CITYGATE_SECRET")
        return self._stored_secrets()[0]

    def reading_secrets(self) -> list[str]:
        """Every secret that a stored value may be encrypted under. Only the signing secret is good for a token."""
        own = self._stored_secrets() if self.secret is None else [self.signing_secret()]
        return [*own, *([self.previous_secret.get_secret_value()] if self.previous_secret else [])]

    def replace_stored_secret(self) -> None:
        """Give an embedded store a new secret. Its earlier ones stay in the file, for reading."""
        if self.secret is not None:
            raise Refusal(
                "CITYGATE_SECRET is set: give it a new value, and put the old one in CITYGATE_PREVIOUS_SECRET"
            )
        self._stored_secrets(add_one=True)

    def _stored_secrets(self, *, add_one: bool = False) -> list[str]:
        """An embedded store's secrets, newest first. Its file holds one to a line."""
        path = self.data_dir / "secret"
        with FileLock(self.data_dir / "locks" / "secret"):
            kept = path.read_text().strip().splitlines() if path.exists() else []
            if add_one or not kept:
                kept.insert(0, secrets.token_urlsafe(48))
                draft = path.with_suffix(".new")
                with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
                    file.write("\n".join(kept))
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(path)
                _sync_folder(self.data_dir)
        return kept


def _sync_folder(folder: Path) -> None:
    """Flush a folder to disk. A secret's file must outlast a power cut, since what is encrypted under it will."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
