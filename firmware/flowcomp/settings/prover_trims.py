"""The trims of the prover's inputs."""

from flowcomp.settings import channel, trims

SETTINGS = trims.declared(channel.OF_PROVER, 700)
