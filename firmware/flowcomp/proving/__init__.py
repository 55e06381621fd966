"""Meter proving, with readings and time as arguments.

`report.calculate` turns recorded runs into a report, and `sequencer.Sequencer` records them live.
"""
