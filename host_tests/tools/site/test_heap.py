"""The estimate of a site's heap, and the refusals that rest on it. `make bench` holds its figures true."""

from types import SimpleNamespace

import pytest

from bench import sites
from flowcomp import app
from flowcomp.runtime import heap, room
from flowcomp.runtime.errors import NotAllowed
from flowcomp_tools import site
from flowcomp_tools.deployment import deploy
from flowcomp_tools.deployment.slots import Release
from flowcomp_tools.errors import BadInput
from flowcomp_tools.site import heap as estimates
from flowcomp_tools.toolchain.freezing import Frozen
from host_tests import rig

NUCLEO = "nucleo_h743zi2"
MORE = """
[[user]]
name = "ann"
role = "operator"
[network]
address = "dhcp"
[modbus]
dialect = "enron"
[[transmitter]]
address = 1
sediment_and_water = { register = 0, input = "bus1" }
[[run]]
name = "M2"
product = "ngl"
density_unit = "rd"
base_density = 0.51
meter = { input = "pulse2", k_factor = 100, quantity = "mass" }
temperature.input = "rtd4"
pressure.fixed = 400
sediment_and_water.input = "bus1"
divert = { output = "output1", limit_percent = 1 }
sampler = { output = "output2", volume_per_grab = 1 }
"""


@pytest.fixture
def large(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(rig.LACT.with_name("lact_prover.toml").read_text("utf-8") + MORE, "utf-8")
    return path


def test_every_part_has_its_cost():
    assert set(room.KB) == {row.name for row in app.PARTS}


def test_a_site_that_is_too_large_fits_only_the_frozen_build(cli, large):
    assert f"Does not fit {NUCLEO} unless frozen" in cli("check", large).stdout
    said = " ".join(cli("check", large, "--board", NUCLEO, code=2).stderr.split())
    assert f"transmitters {room.KB['transmitters']}" in said and "frozen build" in said
    assert f"Fits {NUCLEO}" in cli("check", large, "--board", NUCLEO, "--frozen").stdout


def test_only_a_frozen_board_is_sent_such_a_site(large, monkeypatch):
    release = Release(NUCLEO, site.load(large).encode(), {}, {})
    with pytest.raises(BadInput, match="nothing was deployed"):
        deploy._suit(SimpleNamespace(run=lambda _: ""), release)
    monkeypatch.setattr(Frozen, "build", lambda _: SimpleNamespace(checksum=b"x"))
    assert deploy._suit(SimpleNamespace(run=lambda _: repr((NUCLEO, "1", b"x"))), release).frozen


@pytest.mark.parametrize(
    ("board", "parts", "given"),
    [
        (NUCLEO, sites.LACT, {"runs": 1}),
        (NUCLEO, sites.CORIOLIS, {"runs": 1}),
        (NUCLEO, estimates.RELEASED, {"padded": True}),
        ("pybd_sf6", estimates.RELEASED, {"padded": True}),
        ("pybd_sf6", sites.EVERY, {}),
    ],
)
def test_whole_skids_and_the_fullest_sites_of_the_first_release_are_taken(board, parts, given):
    estimates.check(sites.fullest(board, parts, **given), board)


def test_a_full_heap_refuses_a_part_before_loading_it(monkeypatch):
    ngl = rig.settings({}, [rig.plain_run(product="ngl", base_density=508.0)])
    monkeypatch.setattr("flowcomp.device.parts.is_loaded", lambda _: False)
    monkeypatch.setattr("flowcomp.device.parts.load", pytest.fail)
    monkeypatch.setattr(heap, "size", 600_000)
    monkeypatch.setattr(heap, "live", 497_000)
    with pytest.raises(NotAllowed, match="no room for ngl: .* KB, with 3 KB to spare"):
        app.check(ngl)
