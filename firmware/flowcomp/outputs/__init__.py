"""What the outputs do, as state machines. Totals, readings and time come in as arguments."""
