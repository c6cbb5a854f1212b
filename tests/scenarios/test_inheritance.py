"""One system under several markets, and with other owners than its data names."""

import pytest
from numpy.testing import assert_allclose

import elecmarket_env as em
from tests.support.rts_folder import write_folder


@pytest.mark.parametrize("market", ["spot", "zonal"])
@pytest.mark.parametrize("source", [str, em.load_scenario])
def test_a_keyword_leaves_the_day_ahead_market_and_says_what_is_lost(source, market):
    with pytest.warns(UserWarning, match="leaves out these of the day-ahead market: hourly_load, reserve"):
        game = em.Game(source("pjm5-reserve"), market=market)
    assert game.play().mean_lmp == pytest.approx(em.Game("pjm5").play().mean_lmp)


def test_a_file_cannot_state_another_market_s_setting(tmp_path):
    (tmp_path / "mine.toml").write_text('format = 1\ncase = "pjm5"\nmarket = "zonal"\nreserve = 10')
    with pytest.raises(em.InputError, match="reserve is for a day-ahead market"):
        em.load_scenario(tmp_path / "mine.toml")


def test_a_folder_s_commitment_data_is_not_dropped_silently(tmp_path):
    with pytest.warns(UserWarning, match="the units' starts and stops, the case's ramps"):
        assert em.load_scenario(write_folder(tmp_path), market="zonal").settings.market == "zonal"


def test_all_new_owners_of_a_folder_bid_and_its_store_does_not(tmp_path):
    folder, table = write_folder(tmp_path / "system"), tmp_path / "units.csv"
    usual = em.load_scenario(folder)
    assert usual.agents == ("genco_0", "genco_1")
    assert em.load_scenario(folder, owners=[[1], [2], [3]]).agents == ("genco_0", "genco_1", "genco_2")
    table.write_text("unit,owner,emission_rate\n1,A,\n2,A,0.25\n")
    (tmp_path / "mine.toml").write_text('format = 1\ncase = "system"\nunit_table = "units.csv"')
    for scenario in (em.load_scenario(folder, unit_table=table), em.load_scenario(tmp_path / "mine.toml")):
        assert scenario.agents == ("genco_0",) and scenario.owners["genco_0"] == [0, 1]
        assert_allclose(scenario.layout.emission_rates[:2], [0.952544, 0.25])


def test_a_load_that_the_profile_overrides_draws_a_warning():
    with pytest.warns(UserWarning, match="loads: its entry for bus 2 has no effect"):
        em.load_scenario("pjm5", profile={"bus 2": [100, 200]}, loads={2: 50})
