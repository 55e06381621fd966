import re

from flowcomp.settings import alarms, config
from flowcomp_tools import paths
from flowcomp_tools.site import alarm_help


def test_every_declared_alarm_has_its_help_and_no_other_has():
    assert set(alarm_help.HELP) == {name for name, _ in alarms.SITE + alarms.RUN}


def test_the_help_is_in_whole_sentences():
    for name, texts in alarm_help.HELP.items():
        assert all(re.fullmatch(r"[A-Z`].{20,}\.", text) for text in texts), name


def test_fault_volume_is_named_for_just_the_alarms_that_make_it():
    named = {name for name, found in alarm_help.HELP.items() if "fault volume" in found.effect}
    assert named == set(alarms.names(alarms.RUN, alarms.FAULTS))


def test_the_commands_and_settings_that_it_names_exist():
    text = " ".join(found.mend for found in alarm_help.HELP.values())
    commands = {file.stem.replace("_", "-") for file in paths.ROOT.glob("tools/*/commands/*.py")}
    assert set(re.findall(r"`flowcomp ([\w-]+)", text)) <= commands
    keys = {setting.key for n in (0, 1) for setting in config.declared(n)}
    assert set(re.findall(r"`(\w+\.[\w.]+)`", text)) <= keys
