"""Just enough of protobuf's wire format to reach an ONNX file's metadata.

The Pi has no `onnx` package, and a file must be judged before any engine is handed its graph.
"""

from collections.abc import Iterator

_VARINT, _FIXED_64, _BYTES, _FIXED_32 = 0, 1, 2, 5
_FIXED_SIZES = {_FIXED_64: 8, _FIXED_32: 4}
_MAX_FIELDS = 10_000


def read_fields(message: memoryview) -> Iterator[tuple[int, memoryview]]:
    """Yield the number and content of each length-delimited field.

    Raises `EOFError` if the message is cut short, and `ValueError` if it is no protobuf.
    """
    position = 0
    for _ in range(_MAX_FIELDS):
        if position == len(message):
            return
        key, position = _read_varint(message, position)
        number, wire_type = key >> 3, key & 7
        if wire_type == _VARINT:
            _, position = _read_varint(message, position)
            continue
        if wire_type == _BYTES:
            size, position = _read_varint(message, position)
        elif wire_type in _FIXED_SIZES:
            size = _FIXED_SIZES[wire_type]
        else:
            raise ValueError(f"unknown wire type {wire_type}")
        position += size
        if position > len(message):
            raise EOFError
        if wire_type == _BYTES:
            yield number, message[position - size : position]
    raise ValueError(f"over {_MAX_FIELDS} fields")


def encode_field(number: int, content: bytes) -> bytes:
    return _encode_varint(number << 3 | _BYTES) + _encode_varint(len(content)) + content


def _read_varint(message: memoryview, position: int) -> tuple[int, int]:
    value = 0
    for shift in range(0, 70, 7):
        if position == len(message):
            raise EOFError
        byte = message[position]
        position += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value, position
    raise ValueError("a varint is too long")


def _encode_varint(value: int) -> bytes:
    encoded = bytearray()
    while value >= 0x80:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)
