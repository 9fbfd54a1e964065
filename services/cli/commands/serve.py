"""`rerail serve`, `rerail worker` and `rerail keys`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from shared import InputError

DataDir = Annotated[Path | None, typer.Option(help="Holds the embedded store and the keys. Default: rerail-data.")]
RedisUrl = Annotated[str | None, typer.Option(help="A Redis or Valkey to use in place of the embedded store.")]
KeysFile = Annotated[Path | None, typer.Option(help="Default: the file `keys` in the data directory.")]
KeyName = Annotated[str, typer.Argument(metavar="NAME", help="Who holds the key; jobs and logs show it.")]


def register(app: typer.Typer) -> None:
    app.command()(serve)
    app.command()(worker)
    keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)
    keys.command("add")(add_key)
    keys.command("list")(list_keys)
    keys.command("remove")(remove_key)
    app.add_typer(keys, name="keys")


def serve(
    port: Annotated[int | None, typer.Option(help="Default: 8000. 0 takes any free port.")] = None,
    host: Annotated[str | None, typer.Option(help="Default: 127.0.0.1. Beyond loopback it takes keys.")] = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    workers: Annotated[int | None, typer.Option(help="Default: 1 with the embedded store, otherwise 0.")] = None,
    keys_file: KeysFile = None,
) -> None:
    """Run the HTTP service. Without --redis-url it runs its own store and a worker too."""
    from services import settings
    from services.serving.serve import serve as run

    run(
        settings.load(
            port=port, host=host, data_dir=data_dir, redis_url=redis_url, workers=workers, keys_file=keys_file
        )
    )


def worker(redis_url: RedisUrl = None, data_dir: DataDir = None) -> None:
    """Solve the jobs of a Redis, or of the embedded store of a `rerail serve` on this machine."""
    from services import settings
    from services.worker.process import run_worker

    run_worker(settings.load(redis_url=redis_url, data_dir=data_dir))


def add_key(
    name: KeyName,
    role: Annotated[
        Literal["read", "dispatch", "admin", "feed"],
        typer.Option(help="What the key may do; feed only posts realtime."),
    ] = "read",
    data_dir: DataDir = None,
    keys_file: KeysFile = None,
) -> None:
    """Print a new key, once, and keep only its hash. A running service takes it within a second."""
    from services.api.keys import new_key, read_keys, write_keys

    path = _keys_path(data_dir, keys_file)
    keys = read_keys(path) if path.exists() else []
    if any(key.name == name for key in keys):
        raise InputError.at("NAME", f"{name} has a key already; remove it first, or choose another name", str(path))
    secret, key = new_key(name, role)
    write_keys([*keys, key], path)
    print(secret)


def list_keys(data_dir: DataDir = None, keys_file: KeysFile = None) -> None:
    """Print each key's name and role."""
    from services.api.keys import read_keys

    for key in read_keys(_keys_path(data_dir, keys_file)):
        print(key.name, key.role)


def remove_key(name: KeyName, data_dir: DataDir = None, keys_file: KeysFile = None) -> None:
    """Revoke a key. A running service refuses it within a second."""
    from services.api.keys import read_keys, write_keys

    path = _keys_path(data_dir, keys_file)
    keys = read_keys(path)
    if all(key.name != name for key in keys):
        raise InputError.at("NAME", "no key has that name; `rerail keys list` shows them", str(path))
    write_keys([key for key in keys if key.name != name], path)


def _keys_path(data_dir: Path | None, keys_file: Path | None) -> Path:
    from services import settings

    return settings.load(data_dir=data_dir, keys_file=keys_file).keys_path
