"""Talks to a device, over Modbus or through its console."""
