"""One connection to the broker, from its will to its death. One thread does all of it."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from google.protobuf.message import DecodeError
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from flowcomp_tools.errors import NoAnswer
from flowcomp_tools.server.broker import Broker
from flowcomp_tools.server.sparkplug.payload import Payload, Reading, Type, add

PATIENCE = 15  # seconds for the broker's answer; also MQTT's keep-alive
MOST_COMMAND_BYTES = 4096
_REBIRTH = "Node Control/Rebirth"


def now() -> int:
    return time.time_ns() // 1_000_000


class Session:
    """Its methods raise NoAnswer when it is over, and `close` must follow."""

    def __init__(self, broker: Broker, bd_seq: int) -> None:
        self.host_online = broker.primary_host is None
        self.rebirth_asked = False
        self._broker, self._bd_seq = broker, Reading(Type.INT64, bd_seq)
        self._seq, self._host_time = 0, -1
        self._answered = False
        self._ended: str | None = None
        # With the same id as before, the broker ends a connection that a dead console left open.
        client = self._client = Client(
            CallbackAPIVersion.VERSION2,
            "flowcomp" + broker.fingerprint,
            clean_session=True,
            reconnect_on_failure=False,
        )
        client.on_connect = lambda _c, _u, _flags, code, _p: self._on_answer("the login", [code])
        client.on_subscribe = lambda _c, _u, _mid, codes, _p: self._on_answer("a subscription", codes)
        client.on_unsubscribe = lambda *_: self._on_answer("", [])
        client.on_message = lambda _c, _u, message: self._on_message(message)
        client.will_set(self._topic("NDEATH"), self._death(), qos=1)
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        try:
            client.connect(broker.host, broker.port, keepalive=PATIENCE)
        except OSError as error:
            raise NoAnswer(f"cannot connect: {error.strerror or error}") from None

    def subscribe(self) -> None:
        """Never to DCMD: nothing that comes from the broker reaches a device."""
        self._await_answer()
        topics = [self._topic("NCMD")]
        if self._broker.primary_host:
            topics.append(f"spBv1.0/STATE/{self._broker.primary_host}")
        self._client.subscribe([(topic, 1) for topic in topics])
        self._await_answer()

    def listen(self, seconds: float) -> None:
        if self._client.loop(seconds) and not self._ended:
            self._ended = "the connection was lost. If that goes on, see whether two consoles have one node"
        if self._ended:
            raise NoAnswer(self._ended)

    def be_born(self) -> None:
        birth, at = Payload(), now()
        for name, reading in (("bdSeq", self._bd_seq), (_REBIRTH, Reading(Type.BOOLEAN, False))):
            add(birth, reading, name=name, datatype=reading.type, timestamp=at)
        self._seq, self.rebirth_asked = 0, False
        self.send("NBIRTH", "", birth)

    def send(self, kind: str, device: str, payload: Any) -> None:
        payload.timestamp, payload.seq = now(), self._seq
        self._seq = (self._seq + 1) % 256
        self._client.publish(self._topic(kind, device), payload.SerializeToString())

    def confirm(self) -> None:
        """Returns once the broker has read all that was sent.

        Sparkplug's data is QoS 0, which has no receipt. But packets are read in order, and an UNSUBSCRIBE
        is answered even where there was no subscription.
        """
        self._client.unsubscribe(self._topic("DCMD"))
        self._await_answer()

    def close(self) -> None:
        """DISCONNECT cancels the will, so it is sent only after the broker has taken the death."""
        with suppress(NoAnswer, RuntimeError, OSError):
            if self._client.is_connected():
                self._ended = None
                death = self._client.publish(self._topic("NDEATH"), self._death(now()), qos=1)
                self._await(death.is_published, 1)
                self._client.disconnect()
        if connection := self._client.socket():
            connection.close()
        self._client.on_connect = self._client.on_subscribe = None  # which frees it, and its own sockets
        self._client.on_unsubscribe = self._client.on_message = None

    def _topic(self, kind: str, device: str = "") -> str:
        return "/".join(filter(None, ("spBv1.0", self._broker.group, kind, self._broker.node, device)))

    def _death(self, at: int | None = None) -> bytes:
        death = Payload(timestamp=at)
        add(death, self._bd_seq, name="bdSeq", datatype=Type.INT64, timestamp=at)
        return bytes(death.SerializeToString())

    def _await(self, condition: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                raise NoAnswer(f"the broker gave no answer in {seconds} s")
            self.listen(0.1)

    def _await_answer(self) -> None:
        self._answered = False
        self._await(lambda: self._answered, PATIENCE)

    def _on_answer(self, asked: str, codes: list[Any]) -> None:
        self._answered = True
        for code in codes:
            if code.is_failure:
                self._ended = f"the broker refused {asked}: {code}"

    def _on_message(self, message: MQTTMessage) -> None:
        if len(message.payload) > MOST_COMMAND_BYTES:
            return
        with suppress(DecodeError, ValueError, LookupError, TypeError, RecursionError):
            if message.topic == self._topic("NCMD"):
                asked = Payload.FromString(message.payload).metrics
                self.rebirth_asked |= any(metric.name == _REBIRTH and metric.boolean for metric in asked)
            else:
                self._on_state(json.loads(message.payload))

    def _on_state(self, state: Any) -> None:
        online, at = state["online"], state["timestamp"]
        if type(online) is bool and type(at) is int and at >= self._host_time:
            if self.host_online and not online:
                self._ended = f"the primary host {self._broker.primary_host!r} went offline"
            self.host_online, self._host_time = online, at
