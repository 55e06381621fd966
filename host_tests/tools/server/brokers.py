"""Debian's Mosquitto on loopback, and a Sparkplug host on it that decodes with pysparkplug."""

import getpass
import os
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from host_tests.tools.running import line_with, until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def mosquitto(folder, ports, *lines):
    """`lines` of configuration apply to the last of the ports."""
    program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
    assert program, "install Debian's package mosquitto"
    text = [f"user {getpass.getuser()}", "per_listener_settings true"]
    for port in ports:
        text += [f"listener {port} 127.0.0.1", *(port == ports[-1] and lines or ["allow_anonymous true"])]
    (folder / "mosquitto.conf").write_text("\n".join(text) + "\n")
    command = [program, "-c", folder / "mosquitto.conf"]
    with subprocess.Popen(command, stderr=subprocess.STDOUT, stdout=subprocess.PIPE, text=True) as process:
        try:
            line_with(process, " running")
            yield process
        finally:
            process.kill()


class Heard(NamedTuple):
    kind: str
    node: str
    device: str | None
    payload: Any
    values: dict[str, Any]
    quality: dict[str, int]
    historical: bool


class Host:
    """It holds each node to the specification's rules of order, names and delivery."""

    def __init__(self, library, client):
        self.library, self.client = library, client
        self.raw, self._heard, self._births, self._seq = [], [], {}, {}

    def heard(self, kind=None, **wanted):
        while self.raw:
            self._heard.append(self._decode(self.raw.pop(0)))
        wanted |= {"kind": kind} if kind else {}
        return [x for x in self._heard if all(getattr(x, key) == value for key, value in wanted.items())]

    def awaited(self, kind, count=1, **wanted):
        return until(lambda: self.heard(kind, **wanted)[count - 1 :])[0]

    def tickets(self):
        return [x for x in self.heard("DDATA") if "Ticket/number" in x.values]

    def _decode(self, message):
        _, _, kind, node, device, *_ = *message.topic.split("/"), None
        assert (message.qos, message.retain) == (kind == "NDEATH", False)
        decoder = getattr(self.library, kind[:2] + kind[2:].lower())
        birth = self._births[node, device] if kind in ("DDATA", "DDEATH") else None
        payload = decoder.decode(message.payload, birth=birth)
        if kind.endswith("DEATH"):
            self._births = {
                key: x for key, x in self._births.items() if key[0] != node or device not in (None, key[1])
            }
        if kind == "NDEATH":
            return Heard(kind, node, None, payload, {"bdSeq": payload.bd_seq_metric.value}, {}, False)
        assert payload.seq == (0 if kind == "NBIRTH" else (self._seq[node] + 1) % 256)
        self._seq[node] = payload.seq
        if kind.endswith("BIRTH"):
            self._births[node, device] = payload
            births = [x for key, x in self._births.items() if key[0] == node]
            aliases = [metric.alias for x in births for metric in x.metrics if metric.alias is not None]
            assert len(aliases) == len(set(aliases))
        metrics = getattr(payload, "metrics", ())
        assert all(metric.timestamp for metric in metrics)
        quality = {}  # only the library's schema shows properties
        whole = self.library._protobuf.Payload.FromString(message.payload)
        for metric, raw in zip(metrics, whole.metrics, strict=True):
            assert raw.HasField("name") == kind.endswith("BIRTH")
            for key, value in zip(raw.properties.keys, raw.properties.values, strict=True):
                if key == "Quality":
                    assert value.type == self.library.DataType.INT32
                    quality[metric.name] = value.int_value
        values = {metric.name: metric.value for metric in metrics}
        return Heard(kind, node, device, payload, values, quality, any(x.is_historical for x in metrics))

    def command(self, topic, name):
        metric = self.library.Metric(1, name, self.library.DataType.BOOLEAN, value=True)
        self.client.publish(topic, self.library.NCmd(1, (metric,)).encode(include_dtypes=True))

    def state(self, online, timestamp):
        payload = self.library.State(timestamp, online).encode()
        self.client.publish("spBv1.0/STATE/scada", payload, 1, retain=True).wait_for_publish(60)


@contextmanager
def host(library, port):
    client, subscribed = Client(CallbackAPIVersion.VERSION2), []
    listening = Host(library, client)
    client.on_message = lambda _c, _u, message: listening.raw.append(message)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect("127.0.0.1", port)
    kinds = "NBIRTH", "NDEATH", "DBIRTH", "DDATA", "DDEATH"
    client.subscribe([(f"spBv1.0/+/{kind}/#", 1) for kind in kinds])
    client.loop_start()
    try:
        until(lambda: subscribed)
        yield listening
    finally:
        client.disconnect()
        client.loop_stop()


class Cable:
    """A way to the broker that a test can cut, while the host stays on. `swallowing` loses what is sent."""

    def __init__(self, broker_port):
        self.port, self.swallowing, self.swallowed = free_port(), False, b""
        self._broker_port, self._sockets = broker_port, []

    def plug(self):
        self.swallowing = False
        self._sockets.append(server := socket.create_server(("127.0.0.1", self.port)))
        _beside(self._accept, server)

    def cut(self):
        while self._sockets:
            with self._sockets.pop(0) as each, suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self, server):
        while True:
            near, far = server.accept()[0], socket.create_connection(("127.0.0.1", self._broker_port))
            self._sockets += near, far
            _beside(self._carry, near, far)
            _beside(self._carry, far, near)

    def _carry(self, source, sink):
        while data := source.recv(65536):
            if self.swallowing:
                self.swallowed += data
            else:
                sink.sendall(data)
        sink.shutdown(socket.SHUT_WR)


def _beside(work, *arguments):
    def run():
        with suppress(OSError):
            work(*arguments)

    threading.Thread(target=run, daemon=True).start()
