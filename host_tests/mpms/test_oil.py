"""What the worked examples of 11.1 leave out."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.target import baseline
from flowcomp.mpms import explain, liquids, oil, procedures, units
from flowcomp.mpms.errors import OutOfRange

temperatures, pressures = st.floats(-58, 302), st.floats(0, 1500)
guesses = st.none() | st.floats() | st.floats(100, 1300)


@st.composite
def states(draw):
    commodity = draw(st.sampled_from(["crude", "refined", "lube"]) | st.floats(230e-6, 930e-6))
    low, high = baseline.RHO60_LIMITS.get(commodity, (660, 1500))
    liquid = liquids.named(commodity) if isinstance(commodity, str) else oil.special(commodity)
    return commodity, liquid, draw(st.floats(low, high)), draw(temperatures), draw(pressures)


@settings(max_examples=300)
@given(states())
def test_the_tuned_code_gives_the_digits_of_a_plain_transcription(state):
    commodity, liquid, rho60, t, p = state
    plain, tuned = (
        baseline.base_to_alternate(commodity, rho60, t, p),
        oil.base_to_alternate(liquid, rho60, t, p),
    )
    for name in ("ctl", "fp", "cpl", "ctpl"):
        assert getattr(tuned, name) == pytest.approx(plain[name], rel=1e-13)


@pytest.mark.parametrize("commodity", ["crude", "refined", "lube"])
def test_the_iteration_takes_the_standards_own_steps(commodity):
    for rho in range(810, 990, 7):
        for t in range(60, 303, 40):
            plain = baseline.observed_to_base(commodity, rho, t, 900.0)
            tuned = oil.observed_to_base(liquids.named(commodity), rho, t, 900.0)
            assert tuned.iterations == plain["iterations"]
            assert tuned.rho60 == pytest.approx(plain["rho60"], rel=1e-13)


@settings(max_examples=500)
@given(states(), guesses)
def test_every_valid_state_is_found_again_from_any_guess(state, guess):
    commodity, liquid, rho60, t, p = state
    rho = rho60 * baseline.base_to_alternate(commodity, rho60, t, p)["ctpl"]
    # Beside a refined boundary two densities this far apart can both be solutions.
    tolerance = 2e-4 if commodity == "refined" else 1e-5
    assert liquid.observed_to_base(rho, t, p, guess=guess).rho60 == pytest.approx(rho60, abs=tolerance)


def test_the_last_density_brings_the_answer_in_one_step():
    last = oil.observed_to_base(oil.REFINED, 770.0, 80.3, 145.0)
    assert last.iterations > 2
    assert oil.observed_to_base(oil.REFINED, 770.05, 80.35, 146.0, guess=last.rho60).iterations == 1


@pytest.mark.parametrize(("rho", "t", "boundary"), [(722.9, 211.0, 787.5195), (707.3, 246.8, 787.5195)])
@pytest.mark.parametrize("guess", [None, 780.0])
def test_a_gap_between_refined_groups_is_flagged_and_not_refused(rho, t, boundary, guess):
    with pytest.raises(ValueError, match="no convergence"):
        baseline.observed_to_base("refined", rho, t, 0.0)
    found = oil.observed_to_base(oil.REFINED, rho, t, 0.0, guess=guess)
    assert not found.converged and found.iterations == 15
    assert found.rho60 == pytest.approx(boundary, abs=1e-4)
    state = procedures.observed_to_base(oil.REFINED, 59.0, rho, t, 0.0)
    assert not procedures.observed_to_alternate(oil.REFINED, state, 60.0, 0.0).converged


def test_a_hot_light_special_liquid_is_solved_though_the_first_guess_is_useless():
    rho = 720.0 * baseline.base_to_alternate(930e-6, 720.0, 280.0, 1480.0)["ctpl"]
    liquid = oil.special(930e-6)
    assert oil.observed_to_base(liquid, rho, 280.0, 1480.0).rho60 == pytest.approx(720.0, abs=1e-5)
    assert explain.observed_to_base(liquid, rho, 280.0, 1480.0)[-1][2] == pytest.approx(720.0, abs=1e-5)


@settings(max_examples=500)
@given(st.floats(230e-6, 930e-6), st.floats(0, 800) | st.floats(), temperatures, pressures, guesses)
def test_a_special_liquid_gets_sound_factors_or_a_refusal(alpha60, rho, t, p, guess):
    liquid = oil.special(alpha60)
    for procedure in (liquid.base_to_alternate, lambda *given: liquid.observed_to_base(*given, guess=guess)):
        try:
            found = procedure(rho, t, p)
        except OutOfRange:
            continue
        assert found.converged and 0.7 < found.ctl < 1.2 and 1.0 <= found.cpl < math.inf


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize(
    ("place", "quantity"), list(enumerate(["density", "temperature", "pressure", "equilibrium"]))
)
@pytest.mark.parametrize("procedure", [oil.base_to_alternate, oil.observed_to_base])
def test_nan_and_infinity_are_refused_by_name(procedure, place, quantity, bad):
    arguments = [850.0, 70.0, 100.0, 10.0]
    arguments[place] = bad
    with pytest.raises(OutOfRange, match=f"{quantity}.* {bad}"):
        procedure(oil.CRUDE, *arguments)


def test_a_refusal_names_the_quantity_its_value_and_the_limit(micropython):
    printed = micropython("""
from flowcomp.mpms import oil
for given in (850.0, 302.5, 0.0), (500.0, 60.0, 0.0), (1190.0, 60.0, 0.0):
    try:
        oil.observed_to_base(oil.CRUDE, *given)
    except ValueError as error:
        print(error.reason, error.limit, error)
""").splitlines()
    assert printed[0] == "temperature_high 302.0 temperature 302.5 °F is above the limit of 302 °F"
    assert printed[1].startswith("density_low 610.6") and printed[2].startswith("density_high 1163.5")


def test_limits_are_inclusive_after_a_unit_conversion():
    for alpha in (414e-6, 1674e-6):
        liquid = oil.special(units.alpha_c_to_f(alpha))
        for t in (-50.0, 150.0):
            assert liquid.base_to_alternate(900.0, units.c_to_f(t), units.kpa_to_psi(10342.1355)).cpl > 1
    for alpha in (229.9e-6, 930.1e-6, math.nan):
        with pytest.raises(OutOfRange, match="alpha60"):
            oil.special(alpha)


def test_equilibrium_pressure_is_subtracted_only_when_above_atmospheric():
    def cpl(p, pe):
        return oil.base_to_alternate(oil.CRUDE, 650.0, 120.0, p, pe).cpl

    assert cpl(1520.0, 20.0) == pytest.approx(
        baseline.base_to_alternate("crude", 650.0, 120.0, 1500.0)["cpl"]
    )
    assert cpl(100.0, -5.0) == cpl(100.0, None) == cpl(100.0, 0.0) > 1.0
    assert cpl(10.0, 20.0) == 1.0


def test_the_named_special_liquids_have_the_standards_expansion_factors():
    assert (liquids.named("mtbe").alpha60, liquids.named("gasohol").alpha60) == (789.0e-6, 714.34e-6)
    for product in ("diesel", "special"):
        with pytest.raises(ValueError, match=product):
            liquids.named(product)


@pytest.mark.parametrize("product", [name for name in liquids.PRODUCTS if name not in liquids.OTHERS])
@pytest.mark.parametrize("base_f", [60.0, 59.0, 68.0])
def test_every_product_of_mpms_has_a_ctl_of_one_at_every_base(product, base_f):
    liquid, rho = liquids.named(product, 5e-4), 520.0 if product == "ngl" else 850.0
    state = procedures.base_to_alternate(liquid, base_f, rho, base_f, 0.0)
    assert state.ctl == pytest.approx(1.0, abs=1e-11)  # step 5's 60.0068749 is itself rounded
    assert state.rho60 == liquids.rho60_from_base(liquid, rho, base_f)
    assert state.rho60 * liquids.base_ctl(liquid, state.rho60, base_f) == pytest.approx(rho, abs=2e-5)


def test_metering_oil_loads_none_of_the_optional_modules(micropython):
    loaded = micropython("""
import sys
from flowcomp.mpms import liquids
liquids.base_ctl(liquids.named("crude"), 850.0, 59.0)
print(*sorted(name[14:] for name in sys.modules if name.startswith("flowcomp.mpms.")))
""")
    assert loaded.split() == ["errors", "liquids", "oil"]


def test_gravities_without_a_density_are_refused():
    for convert, value in ((units.api_to_density, -131.5), (units.density_to_api, 0.0)):
        with pytest.raises(OutOfRange):
            convert(value)
