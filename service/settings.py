"""Settings, each read from the variable `VARIATE_<NAME>`. docs/operations.md explains them."""

import dataclasses
import functools
import math
import os
import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SecretStr, create_model
from pydantic_core import PydanticUseDefault
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from schemas.limits import Limits
from service import cgroup

PREFIX = "VARIATE_"
_MIB = 1 << 20
# What the libraries and a small request take, and what each idle worker adds.
_SHARED_MIB, _WORKER_MIB = 210, 110
# A bare "2g" is left out: it is 2 GiB to Docker, and 2 GB to Kubernetes.
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+) *(?:([kmgt])(ib?|b)|b)")


def _split(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    members = [member.strip() for member in value.split(",") if member.strip()]
    if value and not members:
        raise ValueError("it lists nothing; separate entries by commas, or leave it empty")
    return members


def _whole(value: Any) -> Any:
    """Allow 1e9 for 1000000000."""
    return float(value) if isinstance(value, str) and "e" in value.lower() else value


def _bytes(value: Any) -> Any:
    """Allow 512MiB, 512Mi and 1.5GB."""
    if not isinstance(value, str):
        return value
    if size := _SIZE.fullmatch(value.strip().lower()):
        number, prefix, suffix = size.groups("")
        power = "kmgt".index(prefix) + 1 if prefix else 0
        return int(Decimal(number) * (1024 if "i" in suffix else 1000) ** power)
    if value.strip()[-1:].isalpha():
        raise ValueError("write a number of bytes, or a size such as 512MiB or 2GB")
    return _whole(value)


def _port(value: Any) -> Any:
    """Kubernetes sets NAME_PORT to the URL of each Service, which is not meant for us."""
    if isinstance(value, str) and value.startswith("tcp://"):
        raise PydanticUseDefault
    return value


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cgroup.cpu_quota() or math.inf))


Amount = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Capacity = Annotated[int, BeforeValidator(_whole), Field(ge=1)]
Size = Annotated[int, BeforeValidator(_bytes), Field(ge=1)]
Port = Annotated[int, BeforeValidator(_port), Field(ge=0, le=65535)]
Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]

# The limits of one request are declared in `schemas`, which enforces them.
_LIMIT_FIELDS: dict[str, Any] = {
    field.name: (Capacity if field.type is int else Seconds, field.default)
    for field in dataclasses.fields(Limits)
}
_LimitSettings: Any = create_model("LimitSettings", __base__=BaseSettings, **_LIMIT_FIELDS)


class Settings(_LimitSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: Port = 8000
    metrics_port: Port = 0
    workers: Capacity = 1
    threads: Capacity = Field(default_factory=_cores)
    memory_bytes: Size = Field(default_factory=lambda: cgroup.memory_limit() or 2048 * _MIB)
    sampler_cache_bytes: Annotated[int, BeforeValidator(_bytes), Field(ge=0)] = 256 * _MIB

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, BeforeValidator(_split)] = ()
    cors_origins: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)] = ()
    request_log: bool = True

    max_body_bytes: Size = 32 * _MIB
    max_upload_bytes: Size = 64 * _MIB
    max_setups: Capacity = 8
    max_streams: Capacity = 64
    max_questions: Capacity = 8
    max_connections: Capacity = 4096
    max_queue: Amount = 64
    queue_seconds: Seconds = 20.0

    stall_seconds: Annotated[Seconds, Field(gt=0)] = 60.0
    drain_seconds: Seconds = 1.0
    grace_seconds: Seconds = 20.0

    def check_memory(self) -> None:
        """A server whose idle workers fill its limit would answer 503 to everything."""
        least = _SHARED_MIB + _WORKER_MIB * self.workers
        if self.memory_bytes < least * _MIB:
            raise ValueError(
                f"a memory limit of {self.memory_bytes:,} bytes is too small to serve with "
                f"{PREFIX}WORKERS={self.workers}; raise {PREFIX}MEMORY_BYTES, or the container's "
                f"limit, to at least {least}MiB"
            )

    @functools.cached_property
    def limits(self) -> Limits:
        return Limits(**{name: getattr(self, name) for name in _LIMIT_FIELDS})
