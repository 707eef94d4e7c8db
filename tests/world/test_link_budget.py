"""Against textbook figures."""

import pytest
from scipy import constants

from satcache_env.world import link_budget as budget


def test_free_space_loss_is_92_45_db_at_a_kilometre_and_a_gigahertz():
    losses_db = budget.to_db(budget.free_space_loss([1, 1000], [1, 10]))
    assert losses_db == pytest.approx([92.45, 172.45], abs=0.005)


def test_room_noise_is_minus_114_dbm_in_a_megahertz():
    assert budget.to_db(1e3 * budget.noise_w(1)) == pytest.approx(-114)
    assert budget.noise_w(1) / (constants.Boltzmann * 290 * 1e6) == pytest.approx(1, abs=0.01)


def test_shannon_rate_and_its_inverse():
    assert budget.shannon_rate_mbps(10, 7) == pytest.approx(30)
    assert budget.needed_snr(30, 10) == pytest.approx(7)
    assert budget.from_db(30) == pytest.approx(1000)
