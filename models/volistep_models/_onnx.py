"""Where an ONNX file keeps its metadata."""

from volistep_models._protobuf import encode_field, read_fields

# Field numbers of onnx.proto's ModelProto and StringStringEntryProto.
_GRAPH, _METADATA_PROPS = 7, 14
_KEY, _VALUE = 1, 2
_IR_VERSION_KEY = b"\x08"  # field 1, with which every ONNX writer begins


def recognises(content: bytes) -> bool:
    return content.startswith(_IR_VERSION_KEY)


def split(content: bytes, key: str) -> tuple[bytes, bytes | None]:
    """Return the graph's bytes, and the metadata under `key`."""
    graph, text = b"", None
    for number, value in read_fields(memoryview(content)):
        if number == _GRAPH:
            graph += value
        elif number == _METADATA_PROPS:
            entry = dict(read_fields(value))
            if bytes(entry.get(_KEY, b"")) == key.encode():
                text = bytes(entry.get(_VALUE, b""))
    return graph, text


def attach(content: bytes, key: str, text: bytes) -> bytes:
    entry = encode_field(_KEY, key.encode()) + encode_field(_VALUE, text)
    return content + encode_field(_METADATA_PROPS, entry)
