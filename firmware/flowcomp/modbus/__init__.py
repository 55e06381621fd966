"""The Modbus protocol, over bytes. It knows nothing of what the registers hold."""
