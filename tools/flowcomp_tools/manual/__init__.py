"""What is written from the firmware's declarations."""
