"""Work with a running device: watching it, its batches, and collecting its records."""
