"""Sparkplug B's payload: the part of its schema that an edge node needs."""

from enum import IntEnum
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

BAD, GOOD, STALE = 0, 192, 500

# Each field's name, number and type. A type in a list is repeated.
_SCHEMA: dict[str, list[tuple[str, int, Any]]] = {
    "Payload": [("timestamp", 1, "uint64"), ("metrics", 2, ["Metric"]), ("seq", 3, "uint64")],
    "Metric": [
        ("name", 1, "string"),
        ("alias", 2, "uint64"),
        ("timestamp", 3, "uint64"),
        ("datatype", 4, "uint32"),
        ("is_historical", 5, "bool"),
        ("is_null", 7, "bool"),
        ("properties", 9, "Properties"),
        ("long", 11, "uint64"),
        ("double", 13, "double"),
        ("boolean", 14, "bool"),
        ("string", 15, "string"),
    ],
    "Properties": [("keys", 1, ["string"]), ("values", 2, ["Property"])],
    "Property": [("type", 1, "uint32"), ("integer", 3, "uint32"), ("string", 8, "string")],
}


class Type(IntEnum):
    INT32 = 3
    INT64 = 4
    DOUBLE = 10
    BOOLEAN = 11
    STRING = 12
    DATETIME = 13


class Reading(NamedTuple):
    type: Type
    value: Any  # None for null
    quality: int = GOOD
    unit: str = ""


def _payload_class() -> Any:
    file, kinds = descriptor_pb2.FileDescriptorProto(name="sparkplug"), descriptor_pb2.FieldDescriptorProto
    for message, fields in _SCHEMA.items():
        described = file.message_type.add(name=message)
        for name, number, kind in fields:
            field = described.field.add(name=name, number=number, label=kinds.LABEL_OPTIONAL)
            if isinstance(kind, list):
                field.label, kind = kinds.LABEL_REPEATED, kind[0]
            if kind in _SCHEMA:
                field.type, field.type_name = kinds.TYPE_MESSAGE, kind
            else:
                field.type = getattr(kinds, "TYPE_" + kind.upper())
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()


def add(payload: Any, reading: Reading, **fields: Any) -> None:
    """A metric with those fields. A birth's has a `datatype`, and gets the unit too."""
    metric = payload.metrics.add(**fields)
    if reading.value is None:
        metric.is_null = True
    elif reading.type in (Type.INT64, Type.DATETIME):
        metric.long = reading.value % 2**64
    else:
        setattr(metric, reading.type.name.lower(), reading.value)
    if "alias" in fields:  # stated even when good, so that no host keeps an earlier quality
        metric.properties.keys.append("Quality")
        metric.properties.values.add(type=Type.INT32, integer=reading.quality)
    if reading.unit and "datatype" in fields:
        metric.properties.keys.append("engUnit")
        metric.properties.values.add(type=Type.STRING, string=reading.unit)
