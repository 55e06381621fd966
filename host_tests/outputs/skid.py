"""The whole firmware with outputs, on a meter of 1,000 pulses a barrel whose count a test sets."""

from host_tests.rig import Rig, plain_run, settings
from host_tests.virtual import Board

SAMPLER = {"sampler.output": "output1", "sampler.volume_per_grab": 2}
COUNTER = {"counter.output": "output2", "counter.per_pulse": 0.1}
DIVERT = {
    "sediment_and_water.input": "loop2",
    "sediment_and_water.range": [0, 4],
    "divert.output": "output3",
    "divert.limit_percent": 1,
    "divert.clear_seconds": 20,
    "divert.permissive_output": "output4",
    "divert.longest_seconds": 120,
}


def made(run, site=()):
    return settings(site, [plain_run(**run)])


class Skid(Rig):
    def __init__(self, site, board=None, water=0.5):
        board = board or Board()
        board.forced.update({"pulse1": 0, "loop2": 4 + 4 * water})
        super().__init__(site, board)

    def flow(self, barrels, seconds=0.25):
        """They pass in one cycle, and then the rest of the time goes by."""
        self.board.forced["pulse1"] += round(1000 * barrels)
        return self.watch(seconds)

    def watch(self, seconds):
        return self.run(seconds, 0.01)

    def water(self, percent, seconds):
        self.board.forced["loop2"] = 4 + 4 * percent
        return self.run(seconds)

    def cut(self, site=None, **options):
        return Skid(site or self.site, Board(self.board.store, self.board.time() + 5), **options)

    def on(self, number):
        return self.board.plant.on[f"output{number}"]

    def strokes(self, number):
        return self.board.plant.strokes[f"output{number}"]
