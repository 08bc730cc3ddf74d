"""Forces, histories, whole states and rare events."""

import numpy as np
import pytest

import sdgle

STATES = {"low": (-1, 0.4), "high": (1, 0.4)}


def test_a_function_acts_as_the_same_constant_force(oscillator):
    constant = oscillator.simulate(20, replicas=20, start=0, force=0.5).positions
    called = oscillator.simulate(20, replicas=20, start=0, force=lambda q, t: 0.5 + 0 * q).positions
    np.testing.assert_allclose(called, constant, atol=1e-3)
    assert not np.allclose(constant, oscillator.simulate(20, replicas=20, start=0).positions, atol=0.1)


def test_a_forces_own_exception_and_a_wrong_shape_come_through(oscillator):
    with pytest.raises(ZeroDivisionError):
        oscillator.simulate(5, replicas=40, force=lambda q, t: 1 / (t < 1))
    with pytest.raises(sdgle.UsageError, match="shape"):
        oscillator.simulate(5, force=lambda q, t: np.zeros(3))
    with pytest.raises(sdgle.Error, match="not finite"):
        oscillator.simulate(5, force=lambda q, t: np.nan)
    with pytest.warns(sdgle.DataWarning, match="no data"):
        oscillator.simulate(50, force=lambda q, t: t)


def test_a_state_that_is_copied_moves_on_alike(two_cvs):
    first, second = (sdgle.Simulation(two_cvs, replicas=5, seed=3) for _ in range(2))
    q, p, chi = first.state
    assert (q.shape, p.shape, chi.shape) == ((5, 2), (5, 2), (5, 2 * two_cvs.features))
    second.state = (q[:1], 0 * p[:1], chi[:1])
    assert not second.state.p.any()
    second.state = first.state
    for run in (first, second):
        run.step(3)
    np.testing.assert_allclose(second.state.q, first.state.q, atol=1e-4)
    assert first.time == pytest.approx(3 * first.every)
    with pytest.raises(sdgle.UsageError, match="entries of memory"):
        first.state = (q, p, chi[:, 1:])


def test_a_history_gives_the_velocity(oscillator):
    past = oscillator.simulate(30, every=0.1)
    run = oscillator.simulate(1, replicas=200, every=0.1, history=past.positions[0], dt=0.1)
    np.testing.assert_allclose(run.positions[:, 0], past.positions[0, -1, 0], atol=1e-5)
    spread = run.velocities[:, 0].std()
    assert spread < 0.2
    assert run.velocities[:, 0].mean() == pytest.approx(past.velocities[0, -1, 0], abs=4 * float(spread))


def test_rare_rates_agree_with_counted_ones_and_write_their_page(oscillator, tmp_path):
    counted = sdgle.rates(oscillator, STATES, force=lambda q, t: 0.3, precision=0.03)
    sampled = sdgle.rates(oscillator, STATES, force=0.3, precision=0.03, method="rare", output=tmp_path)
    assert (counted["method"], sampled["method"]) == ("direct", "rare")
    assert sampled["transitions"][0]["rate"]["value"] == pytest.approx(
        counted["transitions"][0]["rate"]["value"], rel=0.07
    )
    assert (tmp_path / "committor.csv").exists()
    with pytest.raises(sdgle.UsageError, match="equilibrium"):
        sdgle.rates(oscillator, STATES, force=lambda q, t: 0.3, method="rare")
