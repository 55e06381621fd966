"""The running flow computer: start-up, the cycle, operations and a proving under way."""
