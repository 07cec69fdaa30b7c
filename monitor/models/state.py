"""How models write their state: MessagePack behind a version byte. Floats keep every bit."""

from functools import cache
from typing import Any

import msgspec

from schemas.errors import StoreError

_VERSION = b"\x01"
_encode = msgspec.msgpack.Encoder().encode
_decoder = cache(msgspec.msgpack.Decoder)


def pack(state: object) -> bytes:
    return _VERSION + _encode(state)


def unpack(state: bytes, shape: object) -> Any:
    """What was packed, checked against the type `shape`."""
    try:
        if state[:1] == _VERSION:
            return _decoder(shape).decode(state[1:])
    except msgspec.DecodeError:
        pass
    raise StoreError("a model's saved state is damaged or from a newer release; run `tailwatch rebuild`")
