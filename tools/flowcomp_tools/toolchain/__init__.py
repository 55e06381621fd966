"""The programs that compile and run the firmware."""
