"""Where a TFLite file keeps its metadata, with just enough of the FlatBuffers layout to reach it.

A table begins with the distance back to its vtable, which says where in the table each field lies. Tables,
vectors and strings are reached by forward offsets. A vector or a string begins with its length.
"""

import struct

_IDENTIFIER = b"TFL3"
# Field numbers of the TFLite schema's Model, Metadata and Buffer.
_BUFFERS, _METADATA = 4, 6
_NAME, _BUFFER = 0, 1
_DATA = 0
_WORD = 4
_MAX_ENTRIES = 1000


def recognises(content: bytes) -> bool:
    return content[_WORD : 2 * _WORD] == _IDENTIFIER


def split(content: bytes, key: str) -> tuple[bytes, bytes | None]:
    """Return every byte that is not of the metadata under `key` or the way to it, and that metadata.

    Raises `EOFError` if the file is cut short.
    """
    pointer = _find_pointer(content, key)
    if pointer is None:
        return content, None
    start = _follow(content, pointer)
    text = _read_bytes(content, start)
    # `attach` leaves the old text where it was, so only what it appended is left out.
    was_appended = start + _WORD + len(text) == len(content)
    return content[:pointer] + content[pointer + _WORD : start if was_appended else None], text


def attach(content: bytes, key: str, text: bytes) -> bytes:
    """Point the entry that the file already has under `key` to `text`, at the file's end."""
    pointer = _find_pointer(content, key)
    if pointer is None or len(content) % _WORD:
        raise ValueError(f"the graph has no place for {key}")
    offset, length = struct.pack("<I", len(content) - pointer), struct.pack("<I", len(text))
    return content[:pointer] + offset + content[pointer + _WORD :] + length + text


def _find_pointer(content: bytes, key: str) -> int | None:
    """The position of the offset that leads to the metadata's bytes."""
    model = _follow(content, 0)
    entries, buffers = _field(content, model, _METADATA), _field(content, model, _BUFFERS)
    if entries is None or buffers is None:
        return None
    for index in range(min(_read(content, _follow(content, entries)), _MAX_ENTRIES)):
        entry = _item(content, entries, index)
        name, buffer = _field(content, entry, _NAME), _field(content, entry, _BUFFER)
        if name and buffer and _read_bytes(content, _follow(content, name)) == key.encode():
            return _field(content, _item(content, buffers, _read(content, buffer)), _DATA)
    return None


def _field(content: bytes, table: int, number: int) -> int | None:
    vtable = table - _read(content, table, "<i")
    slot = _WORD + 2 * number
    offset = _read(content, vtable + slot, "<H") if slot < _read(content, vtable, "<H") else 0
    return table + offset if offset else None


def _item(content: bytes, field: int, index: int) -> int:
    return _follow(content, _follow(content, field) + _WORD * (1 + index))


def _follow(content: bytes, position: int) -> int:
    return position + _read(content, position)


def _read_bytes(content: bytes, position: int) -> bytes:
    end = position + _WORD + _read(content, position)
    if end > len(content):
        raise EOFError
    return content[position + _WORD : end]


def _read(content: bytes, position: int, layout: str = "<I") -> int:
    if position < 0:
        raise ValueError("an offset leads before the file's start")
    if position + struct.calcsize(layout) > len(content):
        raise EOFError
    value: int = struct.unpack_from(layout, content, position)[0]
    return value
