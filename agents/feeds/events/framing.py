"""Tells from a message's first bytes how it is wrapped."""

import uuid

_OTHER_FRAMINGS = {
    (b"Obj\x01",): "an Avro container file",
    (b"\xc3\x01",): "in Avro's single-object encoding",
    (b"\x03\x00", b"\x03\x05"): "framed for the AWS Glue schema registry",
    (b"\x1f\x8b",): "compressed with gzip",
    (b"\x28\xb5\x2f\xfd",): "compressed with zstd",
    (b"\xac\xed",): "a serialized Java object",
    (b"8=FIX",): "a FIX message",
}
_NUMBERED, _WITH_GUID = b"\x00", b"\x01"


def split_frame(data: bytes) -> tuple[int | str, bytes] | None:
    """The schema's number or GUID, and what follows it, if the bytes have a schema registry's framing."""
    if data.startswith(_NUMBERED) and len(data) >= 5 and data[1] < 0x80:
        return int.from_bytes(data[1:5]), data[5:]
    if data.startswith(_WITH_GUID) and len(data) >= 17:
        return str(uuid.UUID(bytes=data[1:17])), data[17:]
    return None


def check_unframed(data: bytes) -> None:
    """Raises `ValueError` with the framing's name, for bytes that ought to be JSON and have one."""
    if frame := split_frame(data):
        raise ValueError(
            f"the message is framed for a schema registry (schema {frame[0]}); "
            "set `schema_registry` in [feed]"
        )
    for marks, name in _OTHER_FRAMINGS.items():
        if data.startswith(marks):
            raise ValueError(f"the message is {name}, which is not read; send JSON, or use a schema registry")
