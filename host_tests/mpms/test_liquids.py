"""The 1980 tables and the other liquids. Their published values are in the self-test."""

from math import exp

import pytest

from flowcomp.mpms import liquids, oil, procedures
from flowcomp.mpms.errors import OutOfRange

KINDS = [(name, "1980") for name in ("crude", "refined", "lube")] + [(n, "2004") for n in liquids.OTHERS]


@pytest.mark.parametrize("base_f", [60.0, 59.0, 68.0])
@pytest.mark.parametrize(("product", "edition"), KINDS)
def test_an_observed_density_leads_back_to_its_base_over_the_whole_range(product, edition, base_f):
    liquid = liquids.named(product, edition=edition, base_f=base_f)
    (low, high), (coldest, hottest) = liquid.densities, liquid.temperatures
    for i in range(61):
        rho60 = liquids.rho60_from_base(liquid, low + (high - low) * i / 60, 59.0 if liquid.metric else 60.0)
        if product == "asphalt" and 955 < rho60 < 975:  # its groups overlap in the cold
            continue
        for t, p in ((coldest, 1500.0), (75.0, 0.0), (min(hottest, 200.0), 700.0)):
            rho = rho60 * liquid.base_to_alternate(rho60, t, p).ctpl
            for guess in (None, low, high):
                found = liquid.observed_to_base(rho, t, p, None, guess)
                assert found.converged and found.rho60 == pytest.approx(rho60, abs=1e-4)


@pytest.mark.parametrize(
    ("rho15", "k0", "k1", "k2"),
    [
        (653.0, 346.4228, 0.4388, 0),
        (770.0, 346.4228, 0.4388, 0),
        (770.5, 2680.3206, 0, -0.00336312),
        (787.5, 2680.3206, 0, -0.00336312),
        (788.0, 594.5418, 0, 0),
        (838.5, 594.5418, 0, 0),
        (839.0, 186.9696, 0.4862, 0),
        (1075.0, 186.9696, 0.4862, 0),
    ],
)
def test_each_end_of_a_metric_group_has_that_groups_constants(rho15, k0, k1, k2):
    liquid = liquids.named("refined", edition="1980", base_f=59.0)
    state = procedures.base_to_alternate(liquid, 59.0, rho15, 176.0, 2000 / 6.894757)
    x = (k0 / rho15**2 + k1 / rho15 + k2) * 65
    per_kpa = exp(-1.6208 + 0.00021592 * 80 + (0.87096 + 0.0042092 * 80) / (rho15 / 1000) ** 2) / 1e6
    assert (state.ctl, state.cpl) == pytest.approx(
        (exp(-x - 0.8 * x * x), 1 / (1 - 2000 * per_kpa)), abs=1e-9
    )


@pytest.mark.parametrize("base_f", [60.0, 59.0, 68.0])
@pytest.mark.parametrize(("product", "edition"), KINDS)
def test_ctl_at_the_base_is_one_or_what_the_published_formula_gives(product, edition, base_f):
    liquid = liquids.named(product, edition=edition, base_f=base_f)
    at_60 = {"ethanol": 0.999994, "biodiesel": 1.00000005, "asphalt": 1.00000065265}
    state = procedures.base_to_alternate(liquid, base_f, sum(liquid.densities) / 2, base_f, 0.0)
    assert state.ctl == pytest.approx(at_60.get(product, 1.0) if base_f == 60.0 else 1.0, abs=1e-11)


def test_what_each_does_about_pressure():
    def cpl(product, rho60, edition="2004"):
        return liquids.named(product, edition=edition).base_to_alternate(rho60, 68.0, 600.0, 100.0).cpl

    for product, rho60, edition in (("crude", 850.0, "1980"), ("ethanol", 793.0, "2004")):
        assert cpl(product, rho60, edition) == pytest.approx(oil.CRUDE.base_to_alternate(rho60, 68, 500).cpl)
    assert cpl("water", 999.0) == pytest.approx(1 + 45.9e-11 * 500 * 6894.757, abs=5e-6)  # Kell's, at 20 °C
    assert cpl("asphalt", 1020.0) == 1.0


def test_a_density_between_asphalts_groups_is_refused():
    with pytest.raises(OutOfRange, match="between two groups"):
        liquids.named("asphalt", base_f=59.0).rho60_at(890.0, 275.0)


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), 0.0, -1.0, 300.0, 2900.0])
@pytest.mark.parametrize(("product", "edition"), KINDS)
def test_a_density_that_no_such_liquid_has_is_refused(product, edition, bad):
    for base_f in (60.0, 59.0):
        liquid = liquids.named(product, edition=edition, base_f=base_f)
        for procedure in (liquid.ctl, liquid.rho60_at):
            with pytest.raises(OutOfRange, match="density"):
                procedure(bad, 70.0)


def test_the_glass_correction():
    assert liquids.hydrometer(1000.0, 160.0) == pytest.approx(1000 - 1.278 - 0.062)
    assert liquids.hydrometer(1000.0, 149.0, 59.0) == pytest.approx(1000 - 1.15 - 0.05)
