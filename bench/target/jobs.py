"""Puts a site through every long job, and prints the longest turn of each and the longest cycle.

The file `plan` has a line for each request or wait: the job's name, what to do, and its argument.
"""

from binascii import unhexlify

from meter import instructions
from work import boot

from flowcomp.modbus.crc import with_crc
from flowcomp.runtime import heap

_TURNS_A_CYCLE = 5  # far fewer than on a board, so that cycles come between most steps


class Watch:
    def __init__(self) -> None:
        self.board, self.running = boot(0)
        self.longest_cycle = self.turns = 0
        self.costs: dict[str, list[int]] = {}  # the longest turn and the sum, in thousands

    def turn(self, name: str) -> bool:
        computer = self.running.computer
        cycles, busy = computer.cycles, [False]

        def once() -> None:
            busy[0] = self.running.turn()

        cost = instructions(once) // 1000
        if computer.cycles != cycles:
            self.longest_cycle = max(self.longest_cycle, cost)
        else:
            costs = self.costs.setdefault(name, [0, 0])
            costs[:] = max(costs[0], cost), costs[1] + cost
        assert not computer.status, computer.status
        return busy[0]

    def simulate(self) -> None:
        self.board.simulate()
        if heap.littered():  # by the plant, which a real board does not have
            heap.collect()

    def settle(self, name: str) -> None:
        while self.turn(name):
            self.turns += 1
            if self.running.computer.jobs and not self.turns % _TURNS_A_CYCLE:
                self.simulate()

    def wait(self, name: str, cycles: int = 1) -> None:
        for _ in range(cycles):
            self.simulate()
            self.settle(name)

    def ask(self, name: str, request: bytes) -> bytes:
        line = self.board.serial
        line.heard, line.sent = with_crc(b"\x01" + request), b""
        while not line.sent:
            self.board.ms += 3
            self.settle(name)
        assert line.sent[1] < 0x80, (name, self.running.rtu._session.refusal)
        self.wait(name)
        return line.sent[1:-2]


def run(prefix: str) -> None:
    watch = Watch()
    with open("plan") as plan:
        while line := plan.readline():
            name, verb, argument = line.split()
            if verb == "ask":
                watch.ask(name, unhexlify(argument))
            elif verb == "until":  # the reply ends in zero
                while watch.ask(name, unhexlify(argument))[-1]:
                    watch.wait(name, 4)
            elif verb == "wait":
                watch.wait(name, int(argument))
            elif verb == "skip":
                watch.board.epoch += int(argument)
            else:
                for each in argument.split(","):
                    watch.board.command(verb + " " + each)
    for name, costs in watch.costs.items():
        print("=", prefix + name, 1000 * costs[0], 1000 * costs[1])
    print("=", prefix + "cycle", 1000 * watch.longest_cycle)
