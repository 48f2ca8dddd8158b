"""Every way to spoil one field of a request, found from its descriptor.

Requests are put together as bytes, as millions of entries would take seconds to add one by one.
"""

import copy
import functools
import math
import struct
from typing import NamedTuple

from google.protobuf.descriptor import FieldDescriptor as Field
from google.protobuf.message import Message

_VALUES = {
    Field.TYPE_DOUBLE: {
        "nan": math.nan,
        "inf": math.inf,
        "-inf": -math.inf,
        "huge": 1e308,
        "-huge": -1e308,
        "large": 1e12,
    },
    Field.TYPE_UINT32: {"zero": 0, "huge": 2**32 - 1},
    Field.TYPE_UINT64: {"zero": 0, "huge": 2**64 - 1},
    Field.TYPE_SINT32: {"huge": 2**31 - 1, "-huge": -(2**31)},
    Field.TYPE_ENUM: {"unknown": 99},
    Field.TYPE_STRING: {
        "empty": "",
        "unknown": "nonesuch",
        "control": "a\0\x1b",
        "long": "🦾" * 5000,
    },
    Field.TYPE_BYTES: {"empty": b"", "unknown": bytes(range(256))},
    Field.TYPE_BOOL: {},
}
_MANY = 3000


class Spoilt(NamedTuple):
    """`field` is such as "Waypoints.times". For one of several, `how` begins "key" or "item"."""

    field: str
    how: str
    data: bytes


def spoilt(message, size):
    """Yield a message with each field that it has spoilt in turn. The largest have about `size`."""
    for field, value in message.ListFields():
        rest = copy.copy(message)
        rest.ClearField(field.name)
        name, rest = f"{message.DESCRIPTOR.name}.{field.name}", rest.SerializeToString()
        if _is_map(field):
            ways = _of_a_map(name, field, value, size)
        elif field.is_repeated:
            ways = _of_a_list(name, field, list(value), size)
        else:
            ways = _of_a_value(name, "", field, value, size)
            if field.has_presence:
                yield Spoilt(name, "absent", rest)
        for each in ways:
            yield each._replace(data=rest + each.data)


def fields_of(descriptor, seen=None):
    """Return the names of all the API's fields that a type can hold, at any depth."""
    seen = set() if seen is None else seen
    for field in descriptor.fields if descriptor.full_name.startswith("motiond.") else ():
        seen.add(field.full_name)
        inner = field.message_type.fields[1] if _is_map(field) else field
        if inner.message_type:
            fields_of(inner.message_type, seen)
    return seen


def fields_in(message):
    """Yield the names of all the fields that a message has, at any depth."""
    for field, value in message.ListFields():
        yield field.full_name
        for part in value.values() if _is_map(field) else value if field.is_repeated else [value]:
            if isinstance(part, Message):
                yield from fields_in(part)


def _is_map(field):
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def _of_a_value(name, prefix, field, value, size):
    if field.message_type:
        for each in spoilt(value, size):
            yield each._replace(data=_delimited(field, each.data))
        if value.ByteSize():
            yield Spoilt(name, f"{prefix}empty", _delimited(field, b""))
        return
    for how, bad in _VALUES[field.type].items():
        yield Spoilt(name, prefix + how, _encoded(field, bad))
    if field.type in (Field.TYPE_STRING, Field.TYPE_BYTES):
        yield Spoilt(name, f"{prefix}vast", _delimited(field, b"x" * size))
    if field.type == Field.TYPE_STRING:
        yield Spoilt(name, f"{prefix}not text", _delimited(field, b"\xff"))


def _of_a_list(name, field, items, size):
    first, *others = (_encoded(field, item) for item in items)
    others = b"".join(others)
    yield Spoilt(name, "empty", b"")
    yield Spoilt(name, "repeated", first + first + others)
    if field.type == Field.TYPE_DOUBLE or field.message_type:
        yield Spoilt(name, "short", others)
    yield Spoilt(name, "many", first * _MANY)
    yield Spoilt(name, "vast", first * (size // len(first)))
    if field.type == Field.TYPE_DOUBLE:
        yield Spoilt(name, "vast packed", _delimited(field, first[-8:] * (size // 8)))
    elif field.message_type:
        yield Spoilt(name, "vast blank", _delimited(field, b"") * (size // 2))
    for each in _of_a_value(name, "item ", field, items[0], size):
        yield each._replace(data=each.data + others)


def _of_a_map(name, field, entries, size):
    of_key, of_value = field.message_type.fields
    (key, value), *others = sorted(entries.items(), key=lambda entry: entry[0])
    others = b"".join(
        _delimited(field, _encoded(of_key, k) + _encoded(of_value, v)) for k, v in others
    )
    yield Spoilt(name, "empty", b"")
    yield Spoilt(name, "many", _blank_entries(field.number, of_key.type, _MANY))
    yield Spoilt(name, "vast", _blank_entries(field.number, of_key.type, size // 10))
    for each in _of_a_value(name, "key ", of_key, key, size):
        yield each._replace(data=_delimited(field, each.data + _encoded(of_value, value)) + others)
    for each in _of_a_value(name, "item ", of_value, value, size):
        yield each._replace(data=_delimited(field, _encoded(of_key, key) + each.data) + others)


@functools.cache
def _blank_entries(number, key_type, count):
    tag = _varint(number << 3 | 2)
    if key_type == Field.TYPE_STRING:
        return b"".join(tag + b"\x07\x0a\x05%05x" % index for index in range(count))
    return b"".join(tag + b"\x04\x08" + _varint(2**14 + index) for index in range(count))


def _encoded(field, value):
    if field.message_type:
        return _delimited(field, value.SerializeToString())
    if field.type == Field.TYPE_DOUBLE:
        return _varint(field.number << 3 | 1) + struct.pack("<d", value)
    if field.type in (Field.TYPE_STRING, Field.TYPE_BYTES):
        return _delimited(field, value.encode() if isinstance(value, str) else value)
    if field.type == Field.TYPE_SINT32:
        value = value << 1 ^ value >> 31
    return _varint(field.number << 3) + _varint(value)


def _delimited(field, data):
    return _varint(field.number << 3 | 2) + _varint(len(data)) + data


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)
