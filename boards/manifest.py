# What every board freezes. `flowcomp freeze` puts this file in modules/, beside the compiled firmware.
import glob

freeze_mpy(".", sorted(glob.glob("**/*.mpy", recursive=True)))  # sorted, so that a build can be repeated
