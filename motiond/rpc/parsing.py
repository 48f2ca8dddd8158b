"""Turns bytes into requests, and refuses those that would keep the loop waiting.

Protobuf parses a message in one go, and 8 MiB of small entries take it a good part of a second.
Lists of numbers cost only a copy. So a large request is measured before it is parsed, and all its
other lists are counted before anything looks at their entries.
"""

from collections.abc import Callable, Iterator
from functools import cache

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.message_factory import GetMessageClass

from motiond_client.errors import Invalid, MotiondError, TooMuch
from motiond_client.v1 import motion_pb2, robot_pb2

_MOST_ENTRIES, _MOST_BYTES, _MOST_POSE_BYTES = 1000, 100_000, 2**20
_POSES = motion_pb2.TipPath.DESCRIPTOR
_VARINT, _DELIMITED, _FIXED_SIZES = 0, 2, {1: 8, 5: 4}


def parser_of(descriptor: Descriptor) -> Callable[[bytes], Message]:
    """Return what parses requests of one type, or raises a refusal."""
    kind, call = GetMessageClass(descriptor), descriptor.name.removesuffix("Request")

    def parse(data: bytes) -> Message:
        try:
            if len(data) > _MOST_BYTES:
                _measure(data, descriptor)
            request = kind.FromString(data)
        except DecodeError:
            raise Invalid(f"this is no request for {call}; build it from proto/") from None
        # An entry that is not a bare number takes two bytes at least.
        if len(data) > 2 * _MOST_ENTRIES:
            _count(request, _MOST_ENTRIES)
        return request

    def parse_a_stop(data: bytes) -> Message:
        """Whatever is wrong with its note, a stop is a stop."""
        try:
            return parse(data)
        except MotiondError:
            return kind()

    return parse_a_stop if kind is robot_pb2.EmergencyStopRequest else parse


def _count(message: Message, left: int) -> int:
    """Return how many more entries there may be, after those of this message."""
    for field, value in message.ListFields():
        inner = field.message_type
        if (
            field.is_repeated
            and field.type != field.TYPE_DOUBLE
            and (left := left - len(value)) < 0
        ):
            raise TooMuch(
                f"{field.name} has {len(value)} entries, and a request may have {_MOST_ENTRIES} in "
                "all; name each thing once, or send it in parts",
                value=len(value),
                limit=_MOST_ENTRIES,
            )
        parts = value if field.is_repeated else [value]
        if inner and inner.GetOptions().map_entry:
            inner, parts = inner.fields_by_name["value"].message_type, value.values()
        if inner and inner is not _POSES and _has(inner, _is_list):
            for part in parts:
                left = _count(part, left)
    return left


def _measure(data: bytes, descriptor: Descriptor) -> None:
    size = poses = 0
    for count, (field, length) in enumerate(_records(data, 0, len(data), descriptor)):
        if field and field.message_type is _POSES:
            if (poses := poses + length) > _MOST_POSE_BYTES:
                raise TooMuch(
                    f"the tips' targets take more than {_MOST_POSE_BYTES} bytes, which is about "
                    "15,000 poses; send fewer at a time",
                    limit=_MOST_POSE_BYTES,
                )
        elif (size := size + length) > _MOST_BYTES or count > _MOST_ENTRIES:
            raise TooMuch(
                f"{field.name if field else 'an unknown field'} is too large: besides waypoints "
                f"and chunks, a request may have {_MOST_ENTRIES} entries and {_MOST_BYTES} bytes",
                limit=_MOST_BYTES if size > _MOST_BYTES else _MOST_ENTRIES,
            )


def _records(
    data: bytes, at: int, end: int, descriptor: Descriptor
) -> Iterator[tuple[FieldDescriptor | None, int]]:
    """Yield each field as it comes on the wire, with how many of its bytes are work to parse."""
    while at < end:
        tag, at = _varint(data, at)
        field, form = descriptor.fields_by_number.get(tag >> 3), tag & 7
        if form == _DELIMITED:
            length, at = _varint(data, at)
        else:
            length = _varint(data, at)[1] - at if form == _VARINT else _FIXED_SIZES.get(form, end)
        if at + length > end:
            raise DecodeError
        inner = field.message_type if field and form == _DELIMITED else None
        if inner and inner is not _POSES and _has(inner, _is_bulk):
            yield field, 0
            yield from _records(data, at, at + length, inner)
        else:
            yield field, 0 if field and _is_numbers(field) else length
        at += length


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(data[at : at + 10]):
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, at + place + 1
    raise DecodeError


@cache
def _has(descriptor: Descriptor, test: Callable[[FieldDescriptor], bool]) -> bool:
    """Return whether any field of a type, at any depth, passes a test."""
    types = [descriptor]
    for each in types:
        types += {f.message_type for f in each.fields if f.message_type} - set(types)
    return any(test(field) for each in types for field in each.fields)


def _is_list(field: FieldDescriptor) -> bool:
    return field.is_repeated


def _is_numbers(field: FieldDescriptor) -> bool:
    return field.is_repeated and field.type == field.TYPE_DOUBLE


def _is_bulk(field: FieldDescriptor) -> bool:
    return _is_numbers(field) or field.message_type is _POSES
