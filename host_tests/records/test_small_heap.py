from host_tests import rig

# Fills the heap with blocks of 2 KB, and frees every other one.
SOURCE = """
import gc
from flowcomp import app
from flowcomp.device import operations
from flowcomp.records import formats
from host_tests.virtual import Board

computer = app.boot(Board(), bytes.fromhex("%s"), bytes(32)).computer
gc.collect()
gc.threshold(-1)
blocks = [None] * 4000
try:
    for i in range(len(blocks)):
        blocks[i] = bytes(2000)
except MemoryError:
    pass
for i in range(0, len(blocks), 2):
    blocks[i] = None
try:
    bytes(8000)
except MemoryError:
    print("fragmented")
operations.perform(computer, "rtu", [(operations.close_batch, (8,))])
print(computer.ledger.logs[formats.TICKETS].newest, sum(map(len, computer.ledger.next_state())) > 8000)
"""


def test_a_ticket_is_stored_when_no_free_stretch_of_heap_could_hold_the_state(micropython):
    site = rig.settings(runs=[rig.plain_run(n) for n in range(1, 9)])
    assert micropython(SOURCE % site.encode().hex()).splitlines()[-2:] == ["fragmented", "1 True"]
