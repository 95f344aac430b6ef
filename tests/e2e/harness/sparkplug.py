"""A Sparkplug B host for tests, and the specification's rules for an edge node.

The rules are named by the specification's ids, without their prefix `tck-id-`. The schema is built
here with Python's protobuf, apart from the agent's own.
"""

import contextlib
import json
import time
from dataclasses import dataclass
from functools import cached_property

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from .process import wait_until

INT8, INT16, INT32, INT64, UINT8, UINT16, UINT32, UINT64 = range(1, 9)
FLOAT, DOUBLE, BOOLEAN, STRING = range(9, 13)
REBIRTH = "Node Control/Rebirth"

_VALUES = ["uint32 int_value", "uint64 long_value", "float float_value", "double double_value",
           "bool boolean_value", "string string_value"]
_FIELD_OF_TYPE = {INT64: "long_value", DOUBLE: "double_value", BOOLEAN: "boolean_value",
                  STRING: "string_value"}
_SCHEMA = {
    "Property": {1: "uint32 type", **dict(enumerate(_VALUES, 3))},
    "Properties": {1: "string[] keys", 2: "Property[] values"},
    "Metric": {1: "string name", 2: "uint64 alias", 3: "uint64 timestamp", 4: "uint32 datatype",
               5: "bool is_historical", 7: "bool is_null", 9: "Properties properties",
               **dict(enumerate(_VALUES, 10))},
    "Payload": {1: "uint64 timestamp", 2: "Metric[] metrics", 3: "uint64 seq"},
}


def _payload_class():
    file = descriptor_pb2.FileDescriptorProto(name="host.proto")
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for number, declaration in fields.items():
            kind, word = declaration.replace("[]", "").split()
            field = message.field.add(name=word, number=number)
            field.label = field.LABEL_REPEATED if "[]" in declaration else field.LABEL_OPTIONAL
            if kind in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(file.SerializeToString())
    descriptor = pool.FindMessageTypeByName("Payload")
    if hasattr(message_factory, "GetMessageClass"):
        return message_factory.GetMessageClass(descriptor)
    return message_factory.MessageFactory(pool).GetPrototype(descriptor)  # Before protobuf 4.22.


Payload = _payload_class()


def now_ms():
    return int(time.time() * 1000)


def value_fields(metric):
    return [field.name for field, _ in metric.ListFields() if field.name.endswith("_value")]


def value_of(metric):
    return next((getattr(metric, field) for field in value_fields(metric)), None)


def properties_of(metric):
    return dict(zip(metric.properties.keys, map(value_of, metric.properties.values)))


def encode(*metrics):
    """Each metric is a dict of its fields."""
    return Payload(timestamp=now_ms(), metrics=metrics).SerializeToString()


def written(name, value):
    """A metric as a host writes it: without its type."""
    field = {bool: "boolean_value", str: "string_value"}.get(type(value), "double_value")
    return {"name": name, field: value}


@dataclass
class Publication:
    topic: str
    data: bytes
    qos: int
    retain: bool
    index: int = 0  # In Client.messages.

    @property
    def type(self):
        return self.topic.split("/")[2]

    @property
    def device(self):
        return (self.topic.split("/") + [None])[4]

    @cached_property
    def payload(self):
        return Payload.FromString(self.data)

    @property
    def metrics(self):
        return {metric.name: metric for metric in self.payload.metrics}

    @property
    def values(self):
        return {name: value_of(metric) for name, metric in self.metrics.items()}

    @property
    def historical(self):
        return any(metric.is_historical for metric in self.payload.metrics)


class Host:
    """Watches and commands the edge node plant/lab through a Client."""

    def __init__(self, client):
        self.client = client
        self.mark = client.mark

    @staticmethod
    def topic(kind, device=None):
        return f"spBv1.0/plant/{kind}/lab" + (f"/{device}" if device else "")

    @staticmethod
    def _publication(message):
        return Publication(message.topic, message.payload, message.qos, message.retain,
                           message.index)

    def all(self, since=0):
        """What the edge node has published."""
        seen = map(self._publication, self.client.all(self.topic("+", "#"), since))
        return [each for each in seen if not each.type.endswith("CMD")]

    def wait(self, kind, device=None, predicate=lambda _: True, since=0):
        __tracebackhide__ = True
        return self._publication(self.client.wait_for(
            self.topic(kind, device), lambda message: predicate(self._publication(message)), since))

    def wait_json(self, device, name, predicate=lambda _: True, since=0):
        """The next JSON in a String metric of a device, or with None of the node."""
        __tracebackhide__ = True
        return json.loads(self.wait(
            "DDATA" if device else "NDATA", device,
            lambda data: name in data.values and predicate(json.loads(data.values[name])),
            since).values[name])

    def send(self, device, payload, **options):
        """A DCMD, or with None an NCMD. Returns a mark from before it."""
        since = self.mark()
        self.client.publish(self.topic("DCMD" if device else "NCMD", device), payload, **options)
        return since

    def command(self, device, *metrics):
        """Returns the first result."""
        __tracebackhide__ = True
        return self.wait_json(device, "Agent/Result", since=self.send(device, encode(*metrics)))

    def set(self, device, name, value):
        __tracebackhide__ = True
        return self.command(device, written(name, value))

    def rebirth(self):
        __tracebackhide__ = True
        return self.wait("NBIRTH", since=self.send(None, encode(written(REBIRTH, True))))

    def state(self, online, timestamp=None, host="scada"):
        self.client.publish(f"spBv1.0/STATE/{host}", retain=True,
                            payload={"online": online, "timestamp": timestamp or now_ms()})


# ---- The wire ------------------------------------------------------------------------------------

CONNECT, PUBLISH, SUBSCRIBE, DISCONNECT = 1, 3, 8, 14


class _Reader:
    def __init__(self, data):
        self.rest = bytes(data)

    def take(self, count):
        if len(self.rest) < count:
            raise EOFError
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def string(self):
        return self.take(int.from_bytes(self.take(2), "big"))

    def counted(self):
        length = shift = 0
        while (byte := self.take(1)[0]) & 0x80:
            length, shift = length | (byte & 0x7F) << shift, shift + 7
        return self.take(length | byte << shift)


class Connection:
    """What a client has sent on one connection. A subscriber sees neither QoS nor will."""

    def __init__(self, data):
        self.will = self.disconnect_reason = None
        self.publications = []
        self.subscriptions = {}  # Those before the first publication.
        self.last_types = []
        stream = _Reader(data)
        with contextlib.suppress(EOFError):
            while True:
                header = stream.take(1)[0]
                self._read(header, _Reader(stream.counted()))
                self.last_types = [*self.last_types[-1:], header >> 4]

    def _properties(self, body):
        return body.counted() if self.version == 5 else b""

    def _read(self, header, body):
        if header >> 4 == CONNECT:
            body.string()
            self.version, flags, _, _ = body.take(4)
            self.clean = bool(flags & 0x02)
            self.properties = self._properties(body)
            body.string()
            if flags & 0x04:
                self._properties(body)
                self.will = Publication(body.string().decode(), body.string(), flags >> 3 & 3,
                                        bool(flags & 0x20))
        elif header >> 4 == PUBLISH:
            topic, qos = body.string().decode(), header >> 1 & 3
            body.take(2 if qos else 0)
            self._properties(body)
            self.publications.append(Publication(topic, body.rest, qos, bool(header & 1)))
        elif header >> 4 == SUBSCRIBE and not self.publications:
            body.take(2)
            self._properties(body)
            topic = body.string().decode()
            self.subscriptions[topic] = body.take(1)[0] & 3
        elif header >> 4 == DISCONNECT:
            self.disconnect_reason = body.rest[0] if body.rest else 0


class Tap:
    """Records what passes a Relay towards the broker."""

    def __init__(self, relay):
        self.relay = relay
        self._streams = {}
        relay.allows = self._record

    def _record(self, data):
        self._streams.setdefault(self.relay.connections, bytearray()).extend(data)
        return True

    def connections(self):
        return [Connection(stream) for stream in list(self._streams.values())]

    def wait_disconnected(self):
        wait_until(lambda: self.connections()[-1].disconnect_reason is not None, "a DISCONNECT")


# ---- The rules -----------------------------------------------------------------------------------

def must(holds, *ids):
    """Where the specification says one thing in several places, it has several ids."""
    __tracebackhide__ = True
    assert holds, ", ".join(f"tck-id-{each}" for each in ids)


def _is_utc_now(timestamp):
    return abs(timestamp - now_ms()) < 15 * 60 * 1000


def _check_topic(each):
    kind, levels = each.type.lower(), each.topic.split("/")
    must(levels[0] == "spBv1.0", "topic-structure-namespace-a")
    must(len(levels) == (5 if kind[0] == "d" else 4), "topic-structure",
         "topic-structure-namespace-device-id-associated-message-types")
    must(each.topic == Host.topic(each.type, each.device), f"topics-{kind}-topic",
         "message-flow-edge-node-birth-publish-nbirth-topic",
         "message-flow-device-birth-publish-dbirth-topic",
         "message-flow-device-birth-publish-dbirth-match-edge-node-topic")
    must(not set(each.topic) & set("+#"), "topic-structure-namespace-valid-device-id")


def _check_node_death(death, bdseq):
    _check_topic(death)
    must(list(death.metrics) == ["bdSeq"], "topics-ndeath-payload")
    must(not death.payload.HasField("seq"), "topics-ndeath-seq", "payloads-ndeath-seq")
    must(death.values["bdSeq"] == bdseq, "payloads-ndeath-bdseq")
    must(not death.retain, "payloads-ndeath-will-message-retain",
         "message-flow-edge-node-birth-publish-will-message-will-retained")


def _check_connect(connection):
    """Returns bdSeq."""
    will = connection.will
    must(connection.clean, "principles-persistence-clean-session-311")
    # The agent's only property is Maximum Packet Size, so the session's expiry is 0.
    must(connection.properties[:1] in (b"", b"\x27") and len(connection.properties) <= 5,
         "principles-persistence-clean-session-50")
    must(will, "message-flow-edge-node-birth-publish-will-message", "payloads-ndeath-will-message")
    must(will.type == "NDEATH", "message-flow-edge-node-birth-publish-will-message-topic")
    must(will.qos == 1, "message-flow-edge-node-birth-publish-will-message-qos",
         "payloads-ndeath-will-message-qos")
    must(will.payload.metrics, "message-flow-edge-node-birth-publish-will-message-payload")
    bdseq = will.metrics["bdSeq"]
    must(bdseq.datatype == INT64 and value_of(bdseq) in range(256),
         "message-flow-edge-node-birth-publish-will-message-payload-bdSeq")
    _check_node_death(will, bdseq.long_value)
    return bdseq.long_value


def _check_node_birth(birth, bdseq):
    must(birth.payload.seq == 0, "topics-nbirth-seq-num", "payloads-nbirth-seq",
         "payloads-sequence-num-req-nbirth",
         "message-flow-edge-node-birth-publish-nbirth-payload-seq")
    must("bdSeq" in birth.metrics, "topics-nbirth-bdseq-included", "payloads-nbirth-bdseq")
    must(birth.metrics["bdSeq"].datatype == INT64,
         "message-flow-edge-node-birth-publish-nbirth-payload-bdSeq")
    must(birth.values["bdSeq"] == bdseq, "topics-nbirth-bdseq-matching",
         "payloads-nbirth-bdseq-repeat", "operational-behavior-data-commands-rebirth-action-3")
    must(REBIRTH in birth.metrics, "topics-nbirth-rebirth-metric", "payloads-nbirth-rebirth-req",
         "operational-behavior-data-commands-rebirth-name")
    rebirth = birth.metrics[REBIRTH]
    must(rebirth.datatype == BOOLEAN, "operational-behavior-data-commands-rebirth-datatype")
    must(value_of(rebirth) is False, "operational-behavior-data-commands-rebirth-value")
    must(not rebirth.HasField("alias"), "operational-behavior-data-commands-rebirth-name-aliases")


def _check_metrics(each, birth):
    """`birth` is that of the node or the device, and may be `each` itself."""
    kind, metrics = each.type[0].lower() + "birth", each.payload.metrics
    must(len({metric.name.lower() for metric in metrics}) == len(metrics),
         "case-sensitivity-metric-names")
    times = [metric.timestamp for metric in metrics if not metric.is_historical]
    must(times == sorted(times), f"operational-behavior-data-publish-{kind}-order")
    for metric in metrics:
        must(metric.name, "payloads-name-requirement")
        must(metric.name in birth.metrics, f"topics-{kind}-metric-reqs",
             f"operational-behavior-data-publish-{kind}")
        must(metric.HasField("timestamp"), "payloads-name-birth-data-requirement")
        must(_is_utc_now(metric.timestamp), "payloads-metric-timestamp-in-UTC")
        if each is birth:
            must(metric.HasField("datatype"), "payloads-metric-datatype-req")
            must(metric.datatype in _FIELD_OF_TYPE, "payloads-metric-datatype-value")
        else:
            must(not metric.HasField("datatype"), "payloads-metric-datatype-not-req")
        field = _FIELD_OF_TYPE[birth.metrics[metric.name].datatype]
        must(value_fields(metric) == ([] if metric.is_null else [field]), f"topics-{kind}-metrics",
             f"operational-behavior-data-publish-{kind}-values")
        must(len(metric.properties.keys) == len(metric.properties.values),
             "payloads-propertyset-keys-array-size", "payloads-propertyset-values-array-size")
        for value in metric.properties.values:
            must(value.HasField("type"), "payloads-metric-propertyvalue-type-req")
            must(value_fields(value) == [_FIELD_OF_TYPE.get(value.type)],
                 "payloads-metric-propertyvalue-type-value")


def _check_numbered(each, seq):
    kind = each.type.lower()
    _check_topic(each)
    must(each.qos == 0, f"topics-{kind}-mqtt", f"payloads-{kind}-qos")
    must(not each.retain, f"topics-{kind}-mqtt", f"payloads-{kind}-retain")
    must(each.payload.HasField("timestamp"), f"topics-{kind}-timestamp",
         f"payloads-{kind}-timestamp")
    must(_is_utc_now(each.payload.timestamp), "payloads-timestamp-in-UTC")
    must(each.payload.HasField("seq"), "payloads-sequence-num-always-included",
         f"payloads-{kind}-seq")
    must(each.payload.seq == seq, "payloads-sequence-num-incrementing", f"payloads-{kind}-seq-inc")


def check_connection(connection):
    """Holds all that an edge node has sent on one connection to the rules that always apply."""
    bdseq = _check_connect(connection)
    births, seq, dead = {}, 0, False
    for each in connection.publications:
        must(not dead, "operational-behavior-edge-node-intentional-disconnect-packet")
        if each.type == "NDEATH":
            _check_node_death(each, bdseq)
            dead = True
            continue
        if each.type == "NBIRTH":
            must(connection.subscriptions.get(Host.topic("NCMD")) == 1,
                 "message-flow-edge-node-ncmd-subscribe")
            _check_node_birth(each, bdseq)
            births, seq = {}, 0
        else:
            must(None in births, "principles-birth-certificates-order",
                 "message-flow-device-birth-publish-nbirth-wait", "payloads-ndata-order")
        _check_numbered(each, seq)
        seq = (seq + 1) % 256
        if each.type.endswith("BIRTH"):
            births[each.device] = each
        must(each.device in births, "payloads-ddata-order")
        _check_metrics(each, births[each.device])
        if each.type == "DDEATH":
            del births[each.device]
    if connection.disconnect_reason is not None and connection.version == 5:
        must(connection.disconnect_reason == 4,
             "payloads-ndeath-will-message-publisher-disconnect-mqtt50")
    elif connection.disconnect_reason is not None:
        must(dead, "payloads-ndeath-will-message-publisher-disconnect-mqtt311")
