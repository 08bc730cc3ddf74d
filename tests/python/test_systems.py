import numpy as np
import pytest

import sdgle


@pytest.mark.parametrize("system", [sdgle.systems.DoubleWell(), sdgle.systems.Torsion()])
def test_a_fit_gives_the_known_rate(system):
    data = sdgle.read(system.trajectories(), dt=system.dt, period=[system.period])
    events = 64 * 2000 * system.dt * system.rate()
    for source in (data, sdgle.fit(data, kT=1, effort=0.1)):
        rates = [row["rate"]["value"] for row in sdgle.rates(source, system.states)["transitions"]]
        assert np.mean(rates) == pytest.approx(system.rate(), rel=4.5 / np.sqrt(events))


def test_the_oscillator_has_its_velocity_correlation():
    system = sdgle.systems.Oscillator()
    v = sdgle.read(system.trajectories(), dt=system.dt).velocities[..., 0].astype(float)
    for lag in (0, 10, 25):
        each = np.mean(v[:, lag:] * v[:, : v.shape[1] - lag], axis=1)
        assert each.mean() == pytest.approx(system.velocity_correlation(lag * system.dt)[0], abs=4.5 * each.std() / 8)
