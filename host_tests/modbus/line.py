"""A client at the far end of the virtual serial line, with a CRC of its own."""


def framed(text):
    data, crc = bytes.fromhex(text) if isinstance(text, str) else text, 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return data + bytes([crc & 0xFF, crc >> 8])


def wait(app, board, microseconds, step=1000):
    for _ in range(microseconds // step):
        board.us += step
        while app.turn() and app.computer.jobs:
            pass
        app.turn()


def send(rig, data, wait_us=200000):
    """All that the firmware sends within that time."""
    serial = rig.board.serial
    serial.heard, serial.sent = serial.heard + data, []
    wait(rig.app, rig.board, wait_us)
    return serial.sent
