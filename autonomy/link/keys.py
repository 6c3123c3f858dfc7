"""The shared secret of a robot and its stations."""

import os
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from hal.errors import InputError
from hal.files.text import read_text

_LINE = re.compile(r"backtrail-key-1 (control|watch) ([0-9a-f]{64})")


def derive(secret: bytes, purpose: str, salt: bytes = b"") -> bytes:
    return HKDF(SHA256(), 32, salt, f"backtrail 1 {purpose}".encode()).derive(secret)


@dataclass(frozen=True)
class Key:
    """A control key or a watch key. The watch key is a one-way hash of the control key."""

    secret: bytes = field(repr=False)
    commands: bool = True

    @classmethod
    def generate(cls) -> "Key":
        return cls(secrets.token_bytes(32))

    @property
    def watch_only(self) -> "Key":
        return Key(derive(self.secret, "watch"), False) if self.commands else self

    @property
    def public(self) -> bool:
        return self in (NO_KEY, NO_KEY.watch_only)

    def save(self, path: Path) -> None:
        """Write the key to a file that only its owner can read. Never overwrite a file."""
        role = "control" if self.commands else "watch"
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with os.fdopen(descriptor, "w") as file:
            file.write(f"backtrail-key-1 {role} {self.secret.hex()}\n")


NO_KEY = Key(bytes(32))  # public, so it is allowed only on loopback


def load_key(path: Path | None) -> Key:
    if path is None:
        return NO_KEY
    found = _LINE.fullmatch(read_text(path, 1 << 20).strip())
    if not found:
        raise InputError("this is not a key", path, 1, "Make one with 'backtrail keygen'.")
    return Key(bytes.fromhex(found[2]), found[1] == "control")
