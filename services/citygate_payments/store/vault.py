"""Encrypts what must not be readable in a database or its backups: credentials, bank accounts, files and events."""

import os
from base64 import b64decode, b64encode
from functools import cache

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from citygate_runtime.node import Node
from citygate_schemas.errors import Conflict

_NONCE_BYTES = 12


@cache
def _cipher(secret: str, utility: str) -> AESGCM:
    return AESGCM(HKDF(SHA256(), 32, None, f"citygate payments {utility}".encode()).derive(secret.encode()))


class Vault:
    """AES-256-GCM, with a key for each utility. A value opens only under the name that it was sealed with."""

    def __init__(self, node: Node, utility: str) -> None:
        self._cipher = _cipher(node.secret, utility)
        self._settings, self._utility = node.settings, utility

    def seal(self, name: str, plain: bytes) -> str:
        nonce = os.urandom(_NONCE_BYTES)
        return b64encode(nonce + self._cipher.encrypt(nonce, plain, name.encode())).decode()

    def open(self, name: str, sealed: str) -> bytes:
        plain = _decrypted(self._cipher, name, sealed)
        return self._open_with_another_secret(name, sealed) if plain is None else plain

    def sealed_afresh(self, name: str, sealed: str) -> str | None:
        """The value under the present secret; none if it is under that already."""
        if _decrypted(self._cipher, name, sealed) is None:
            return self.seal(name, self._open_with_another_secret(name, sealed))
        return None

    def _open_with_another_secret(self, name: str, sealed: str) -> bytes:
        for secret in self._settings.reading_secrets():
            if (plain := _decrypted(_cipher(secret, self._utility), name, sealed)) is not None:
                return plain
        raise Conflict(
            f"{name} cannot be decrypted: the deployment's secret has changed since it was stored; "
            "put the old one in CITYGATE_PREVIOUS_SECRET",
            code="cannot_decrypt",
        )


def _decrypted(cipher: AESGCM, name: str, sealed: str) -> bytes | None:
    raw = b64decode(sealed)
    try:
        return cipher.decrypt(raw[:_NONCE_BYTES], raw[_NONCE_BYTES:], name.encode())
    except InvalidTag:
        return None
