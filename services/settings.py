"""Every setting of the service, each read from a `RERAIL_*` environment variable. docs/operations.md lists them."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from shared.errors import Flaw, InputError

PREFIX = "RERAIL_"
MEGABYTE = 2**20
LONGEST_SOLVE = 3600
SENTINEL_SCHEMES = ("redis+sentinel://", "rediss+sentinel://")

Positive = Annotated[float, Field(gt=0)]
Limit = Annotated[int, Field(gt=0)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    data_dir: Path = Path("rerail-data")
    redis_url: SecretStr | None = None
    """Without one, the store is embedded and lives in `data_dir`."""
    replicas: Annotated[int, Field(ge=0, le=16)] | None = None
    """How many replicas must have a change before it is acknowledged: one with Sentinel, and otherwise none."""
    workers: Annotated[int, Field(ge=0, le=256)] | None = None
    """How many `rerail serve` starts: one with the embedded store, and otherwise none."""
    keys: SecretStr = SecretStr("")
    """Lines of a keys file, joined by commas."""
    keys_file: Path | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    time_limit: Annotated[Positive, Field(le=LONGEST_SOLVE)] = 60
    gap: Annotated[float, Field(ge=0, le=1)] = 0.001
    publish_seconds: Annotated[Positive, Field(le=LONGEST_SOLVE)] = 5
    """A disruption that names no time limit or gap is published this soon, if there is a valid plan by then."""
    solver: Literal["auto", "highs", "gurobi"] = "auto"
    lease_seconds: Annotated[float, Field(ge=2)] = 15
    """How long a worker may give no sign of life before its job is taken up again."""
    max_attempts: Limit = 3

    approval: bool = False
    """Whether a new day begins with approval turned on."""

    retention_days: Annotated[float, Field(ge=0, le=36_500)] = 30
    """A day is deleted this long after its last change, or after its date if that is later; 0 keeps it for ever."""
    what_if_hours: Annotated[Positive, Field(le=24 * 365)] = 24

    max_scenario_bytes: Limit = 32 * MEGABYTE
    max_disruption_bytes: Limit = 2 * MEGABYTE
    max_archive_bytes: Limit = 256 * MEGABYTE
    max_trips: Limit = 50_000
    max_events: Limit = 2_000
    max_waiting_jobs: Limit = 1_000
    max_streams: Limit = 500
    reads_per_second: Positive = 5_000
    writes_per_second: Positive = 200

    @property
    def keys_path(self) -> Path:
        return self.keys_file or self.data_dir / "keys"

    @property
    def uses_sentinel(self) -> bool:
        return self.redis_url is not None and self.redis_url.get_secret_value().startswith(SENTINEL_SCHEMES)

    @property
    def replicas_needed(self) -> int:
        return int(self.uses_sentinel) if self.replicas is None else self.replicas

    def as_environment(self) -> dict[str, str]:
        """The variables that give a child process these settings."""
        plain = {name: value.get_secret_value() if isinstance(value, SecretStr) else value for name, value in self}
        return {f"{PREFIX}{name.upper()}": str(value) for name, value in plain.items() if value is not None}


def load(**flags: Any) -> Settings:
    """The environment's settings, overridden by the flags that were given. Raises `InputError`."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        causes = {str(each["loc"][0]): each["msg"].removeprefix("Input ") for each in error.errors()}
        raise InputError(
            Flaw(f"--{name.replace('_', '-')}" if name in given else f"{PREFIX}{name.upper()}", cause)
            for name, cause in causes.items()
        ) from None
