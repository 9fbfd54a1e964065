"""API keys. Only their SHA-256 is kept: a key has 256 random bits, so a slow hash would add nothing."""

import hashlib
import hmac
import os
import re
import secrets
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, get_args

from services.logs import log
from services.resources import Caller, Role
from services.settings import Settings
from shared.errors import InputError
from shared.files import own_like, read_bytes, write_bytes

ROLES: tuple[Role, ...] = get_args(Role)
_MAY_ACT_AS: dict[Role, tuple[Role, ...]] = {
    "feed": ("feed",),
    "read": ("read",),
    "dispatch": ("feed", "read", "dispatch"),
    "admin": ROLES,
}

RELOAD_SECONDS = 1
_NAME = r"[\w.@-]{1,64}"
_LINE = re.compile(rf"({_NAME})\s*:\s*({'|'.join(ROLES)})\s*:\s*([0-9a-fA-F]{{64}})")


class Key(NamedTuple):
    name: str
    role: Role
    digest: str

    def __str__(self) -> str:
        return ":".join(self)


def new_key(name: str, role: Role) -> tuple[str, Key]:
    """The secret, which is shown once, and what is kept of it."""
    if not re.fullmatch(_NAME, name):
        raise InputError.at("NAME", "should be 1 to 64 letters, digits, or any of . _ @ -")
    secret = f"rerail_{secrets.token_urlsafe(32)}"
    return secret, Key(name, role, _digest(secret.encode()))


def read_keys(path: Path) -> list[Key]:
    raw = read_bytes(path)
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
    return _parse(text.splitlines(), str(path), "line")


def write_keys(keys: Iterable[Key], path: Path) -> None:
    """The file keeps its owner, and a new one gets its folder's: the service may run as another user than this."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
            own_like(path, path.parent)
        elif hasattr(os, "geteuid") and os.geteuid() not in (0, path.stat().st_uid):
            raise InputError.at("", "belongs to another user; run this as that user, or as root", str(path))
    except OSError as error:
        raise InputError.at("", f"cannot be written: {error.strerror}", str(path)) from None
    write_bytes("".join(f"{key}\n" for key in keys).encode(), path)


def _parse(lines: Iterable[str], source: str, item: str) -> list[Key]:
    keys = []
    for number, line in enumerate(lines, 1):
        if entry := line.partition("#")[0].strip():
            match = _LINE.fullmatch(entry)
            if not match:  # The line is not quoted, since it may be a key that was pasted in by mistake.
                cause = f"should be NAME:ROLE:SHA256 as `rerail keys add` writes it, the role one of {', '.join(ROLES)}"
                raise InputError.at(f"{item} {number}", cause, source)
            keys.append(Key(match[1], ROLES[ROLES.index(match[2])], match[3].lower()))
    return keys


def _digest(secret: bytes) -> str:
    return hashlib.sha256(secret).hexdigest()


class Keyring:
    """The keys in force. The file is read again as it changes; a service that has had a key never opens again.

    While the file cannot be read, or has gone missing, no key is in force, since any of them may have been revoked.
    """

    def __init__(self, settings: Settings) -> None:
        self._path = settings.keys_path
        self._fixed = _parse(settings.keys.get_secret_value().split(","), "RERAIL_KEYS", "entry")
        self._file_is_expected = bool(settings.keys_file)
        self._keys = self._read()
        self._required = bool(self._keys or settings.keys_file)
        self._read_at = time.monotonic()
        self._complaint = ""

    @property
    def required(self) -> bool:
        self._reload()
        return self._required

    @property
    def unreadable(self) -> bool:
        self._reload()
        return bool(self._complaint)

    def holder(self, authorization: str) -> Caller | None:
        """Whose key this `Authorization` header has. Every key is compared, each in constant time."""
        scheme, _, secret = authorization.partition(" ")
        if scheme.lower() != "bearer":
            return None
        digest = _digest(secret.strip().encode("latin-1"))
        matches = [key for key in self._keys if hmac.compare_digest(key.digest, digest)]
        return Caller(name=matches[0].name, role=matches[0].role) if matches else None

    def _read(self) -> list[Key]:
        self._file_is_expected = self._file_is_expected or self._has_file()
        return self._fixed + (read_keys(self._path) if self._file_is_expected else [])

    def _has_file(self) -> bool:
        try:
            return self._path.exists()
        except OSError:
            return True  # Reading it then says what is wrong.

    def _reload(self) -> None:
        if time.monotonic() - self._read_at < RELOAD_SECONDS:
            return
        self._read_at = time.monotonic()
        try:
            self._keys = self._read()
            if self._complaint:
                log.info("the keys file can be read again")
            self._complaint = ""
        except InputError as error:
            if str(error) != self._complaint:
                log.error(f"no key is accepted until the keys file can be read: {error}")
            self._keys, self._complaint = [], str(error)
        self._required = self._required or bool(self._keys or self._complaint)


def may(caller: Caller, role: Role) -> bool:
    return role in _MAY_ACT_AS[caller.role]
