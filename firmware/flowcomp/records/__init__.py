"""What must survive a power cut. Private; docs/reference/storage-format.md has its bytes."""
