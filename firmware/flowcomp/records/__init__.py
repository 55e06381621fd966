"""What must survive a power cut. Private to the firmware; docs/reference/storage.md gives the bytes."""
