"""What every layer stands on: the heap, ticks, packed values and the hardware's shapes."""
