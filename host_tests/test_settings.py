"""Settings that share scopes with the ones before them."""

import pytest

from flowcomp import app
from flowcomp.settings import config
from flowcomp.settings.setting import SettingError
from host_tests import rig

TEXTS = """
import micropython
from flowcomp.settings import checks, site
for code in range(0x4E00, 0x4E00 + %d):
    text = bytes([0xE4, 0x80 | code >> 6 & 63, 0x80 | code & 63]).decode()
    assert not checks.wrong_value(site.SETTINGS[0], text)
micropython.qstr_info()
"""


def three_runs():
    settings = rig.settings(runs=[rig.plain_run(n) for n in (1, 2, 3)])
    app.check(settings)
    return settings


@pytest.mark.parametrize("scope", range(4))
def test_a_change_is_stored_as_if_the_settings_were_new(scope):
    changed = three_runs().changed([(scope, "ticket.buyer" if scope else "site.name", "Øst")])
    assert changed.public == config.Settings([dict(each) for each in changed.scopes]).public
    assert config.decode(changed.encode()).scopes == changed.scopes


def test_a_wrong_value_is_found_though_a_later_change_leaves_its_run_alone():
    wrong = three_runs().changed([(2, "pressure.low", 9.0), (2, "pressure.high", 8.0)])
    for settings in (wrong, wrong.changed([(3, "meter.high", 5.0)])):
        with pytest.raises(SettingError, match="run2.pressure.low: must be less than high"):
            app.check(settings)


def test_checking_a_text_leaves_none_of_its_characters_among_micropythons_names(micropython):
    assert micropython(TEXTS % 1) == micropython(TEXTS % 200)
