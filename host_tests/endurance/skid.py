"""A site that uses most parts, and how long the endurance tests run."""

import os

from host_tests.outputs.skid import SAMPLER
from host_tests.rig import PROVER, plain_run, settings

LONG = bool(os.environ.get("FLOWCOMP_ENDURANCE"))  # `make endurance` sets it
SITE = PROVER | {
    "site.timezone": "America/Chicago",
    "site.contract_hour": 7,
    "modbus.dialect": "enron",
    "modbus.block": [{"start": 2000, "values": ["time:uint32", "station1.totals.gsv:int32"]}],
    "station": [{"name": "All", "add": ["M1"]}],
    "user": [{"name": "ana", "role": "administrator"}],
}
RUN = plain_run(meter__direction_input="digital1", proving_due__days=90) | SAMPLER


def made(site=(), **run):
    return settings(SITE | dict(site), [RUN | {key.replace("__", "."): value for key, value in run.items()}])
