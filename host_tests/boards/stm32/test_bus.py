"""The second RS-485 port of each board, alone and under the whole firmware."""

import struct

from flowcomp.modbus.crc import with_crc
from host_tests.boards.stm32 import facts, port
from host_tests.boards.stm32.rig import Rig, each_board
from host_tests.boards.stm32.test_firmware import Skid

REQUEST = bytes(range(1, 9))


def test_the_line_is_held_for_the_whole_request_and_let_go_before_a_reply_can_begin():
    for name in facts.BOARDS:
        for baud in 1200, 19200, 115200:
            rig = Rig(name)
            line = port.Namespace(site={"bus.baud": baud, "bus.parity": "odd", "bus.stop_bits": 1})
            board = rig.start()  # with every other pin and timer in use
            serial, usart = board.open_bus(line), rig.mcu.bus
            assert board.open_bus(line) is serial
            before = rig.mcu.now
            serial.write(REQUEST)
            board.serial.write(b"to the host")
            assert rig.mcu.now - before < 1e5, "write() must not wait"
            rig.mcu.run(2e8)
            assert usart.on_the_line() == REQUEST and (usart.baud(), usart.parity) == (baud, 1)
            assert usart.driven[-1][1] == 0 and usart.driven[-1][0] - usart.sent[-1][1] < 11e9 / baud
            assert bytes([entry[2] for entry in rig.mcu.usart.sent if entry[3]]) == b"to the host"


@each_board
def test_a_temperature_from_the_bus_reaches_the_host_and_silence_is_named(rig):
    value = {"input": "bus1", "register": 16, "unit": "C"}
    site = {"transmitter": [{"address": 7, "temperature": value}], "bus.poll_ms": 100, "bus.tries": 1}
    usart, receive = rig.mcu.bus, rig.mcu.bus.write
    answering = [True]

    def write(offset, byte):
        receive(offset, byte)
        if offset == facts.USART_TDR and answering and not len(usart.sent) % 8:
            reply = with_crc(b"\x07\x03\x04" + struct.pack(">f", 25.0))
            usart.arriving += [(usart.sent[-1][1] + 3e6 + 6e5 * i, x) for i, x in enumerate(reply)]

    usart.write = write
    skid = Skid(rig, site, changes={"temperature.input": "bus1"}).run(0.01)
    assert skid.app.computer.cycles == 1 and not skid.app.computer.runs[0].alarms & 4
    assert usart.on_the_line()[:6] == b"\x07\x03\x00\x10\x00\x02"
    assert skid.read(1110, "f") == (77.0,)
    answering.clear()
    assert skid.run(0.8).text(1966) == "bus1: no reply"
    assert skid.app.computer.overruns == 0
