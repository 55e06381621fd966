"""pymodbus, with addresses as the manual gives them, against the firmware running in MicroPython."""

import socket
import struct
import time
from contextlib import ExitStack, suppress

import pytest
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from flowcomp_tools.client.link import split_address
from flowcomp_tools.simulation.simulator import Simulator
from host_tests.rig import PASSWORD, settings


@pytest.fixture
def simulator():
    with Simulator(settings({"site.cycle_ms": 50})) as running:
        assert running.micropython
        yield running


def over_tcp(simulator):
    host, port = split_address(simulator.tcp, 0)
    return ModbusTcpClient(host, port=port, timeout=20)


@pytest.fixture(params=["rtu", "tcp"])
def client(request, simulator):
    rtu = request.param == "rtu"
    with ModbusSerialClient(simulator.rtu, timeout=20) if rtu else over_tcp(simulator) as made:
        yield made


def read(client, address, code):
    count = struct.calcsize(">" + code) // 2
    words = client.read_holding_registers(address, count=count).registers
    return struct.unpack(">" + code, struct.pack(f">{count}H", *words))


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_it_meters_the_plant_and_goes_on_under_a_fault(simulator, client):
    until(lambda: read(client, 1420, "d")[0] > 100)
    assert read(client, 1110, "4f") == pytest.approx((75, 150, 870.8, 876), abs=1.6)
    pulses, iv, gross, gsv, nsv = read(client, 1420, "5d")
    assert (iv, gross, nsv) == pytest.approx((pulses / 8400, iv * 1.0012, gsv * 0.9975), rel=1e-12)
    assert len(client.read_input_registers(1100, count=125).registers) == 125

    simulator.command("fail rtd1")
    until(lambda: client.read_discrete_inputs(102).bits[0] and client.read_coils(102).bits[0])
    until(lambda: read(client, 1448, "d")[0] > 0)
    assert read(client, 1110, "f")[0] == pytest.approx(75, abs=0.2)


def test_it_names_itself_and_refuses_what_it_does_not_have(client):
    assert client.read_device_information().information[0] == b"flowcomp"
    assert client.read_holding_registers(2000).exception_code == 2
    assert client.read_exception_status().exception_code == 1


def test_it_loops_back_on_the_serial_line(simulator):
    with ModbusSerialClient(simulator.rtu, timeout=20) as client:
        assert client.diag_query_data(b"\x12\x34").message == b"\x12\x34"


def test_writes_need_the_login_and_take_effect(client):
    factor = list(struct.unpack(">4H", struct.pack(">d", 0.9987)))
    assert client.write_registers(12114, factor).exception_code == 1
    assert not client.write_registers(
        9000, list(struct.unpack(">16H", PASSWORD.encode().ljust(32, b"\0")))
    ).isError()
    assert not client.write_registers(12114, factor).isError()
    assert read(client, 1756, "d") == (0.9987,)
    closes = (
        (client.write_register, 9023, 1),
        (client.write_coil, 910, True),
        (client.write_coils, 910, [True]),
    )
    for number, (write, address, value) in enumerate(closes, 1):
        until(lambda: read(client, 1600, "d")[0])  # the open batch has pulses
        assert not write(address, value).isError()
        assert read(client, 9102, "I") == (number,)
    assert read(client, 9000, "32s") == (bytes(32),)


def test_clients_that_flood_vanish_or_never_read_stop_neither_the_cycles_nor_another_client(simulator):
    request = bytes.fromhex("0001 0000 0006 01 03 044C 007D")
    with ExitStack() as opened:
        for leaves in (True, False, False):
            peer = opened.enter_context(socket.create_connection(split_address(simulator.tcp, 0)))
            peer.setblocking(False)
            with suppress(BlockingIOError):
                for _ in range(100):
                    peer.send(request * 1000)
            if leaves:
                peer.close()
        with over_tcp(simulator) as client:
            (cycles,) = read(client, 48, "I")
            until(lambda: read(client, 48, "I")[0] > cycles + 20)
    assert simulator.process.poll() is None
