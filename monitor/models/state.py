"""How models write their state: MessagePack behind a version byte. Floats keep every bit."""

from typing import TypeVar

import msgspec

from schemas.errors import StoreError

T = TypeVar("T")

_VERSION = b"\x01"
_encode = msgspec.msgpack.Encoder().encode


def pack(state: object) -> bytes:
    return _VERSION + _encode(state)


def unpack(state: bytes, shape: type[T]) -> T:
    try:
        if state[:1] == _VERSION:
            return msgspec.msgpack.decode(state[1:], type=shape)
    except msgspec.DecodeError:
        pass
    raise StoreError("a model's saved state is damaged or from a newer release; run `tailwatch rebuild`")
