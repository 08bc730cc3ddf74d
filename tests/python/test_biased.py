"""Windows, biases and given free energies, as arrays. The oscillator's U is x² / 2."""

import numpy as np
import pytest

import sdgle

pytestmark = pytest.mark.filterwarnings("ignore::sdgle.DataWarning")
CENTRES = np.linspace(-3, 3, 7)
QUICK = {"dt": 0.1, "kT": 1, "memory": "constant", "effort": 0.2}


@pytest.fixture(scope="module")
def windows(oscillator):
    def spring(q, t):
        return -3 * (q - np.resize(CENTRES, 16)[:, None])

    return oscillator.simulate(1500, replicas=7, every=0.1, force=spring).positions[:, 200:]


def rise(model):
    return model.free_energy([-2, 2]).mean() - model.free_energy(0)


def test_centres_and_printed_energies_give_the_same_model(oscillator, windows):
    listed = sdgle.fit(windows, centres=CENTRES, stiffness=3, **QUICK)
    printed = sdgle.fit(windows, bias=1.5 * (windows[..., 0] - CENTRES[:, None]) ** 2, **QUICK)
    assert listed.summary["free_energy_source"] == "reweighting"
    assert rise(listed) == pytest.approx(rise(oscillator), abs=0.2)
    assert rise(printed) == pytest.approx(rise(listed), abs=0.02)
    metrics = sdgle.validate(listed, windows, centres=CENTRES, stiffness=3, dt=0.1)
    assert metrics["models"]["model"]["windows"]["comparisons"] == 7


def test_a_free_energy_comes_from_arrays_or_a_file(windows, tmp_path):
    x = np.linspace(-5, 5, 101)
    np.savetxt(tmp_path / "pmf", np.column_stack([x, x**2 / 2]))
    read = sdgle.read(list(windows[2:4]), centres=CENTRES[2:4], stiffness=[3, 3], dt=0.1)
    for grid in ((x, x**2 / 2), tmp_path / "pmf"):
        model = sdgle.fit(read, free_energy=grid, kT=1, memory="constant", effort=0.2)
        assert rise(model) == pytest.approx(2, abs=0.05)


def test_wrong_windows_are_refused(windows):
    for wrong in ({"centres": CENTRES[1:], "stiffness": 3}, {"centres": CENTRES}, {"bias": np.zeros((7, 5))}):
        with pytest.raises(sdgle.UsageError):
            sdgle.fit(windows, **wrong, **QUICK)
    with pytest.raises(sdgle.UsageError, match="under a bias"):
        sdgle.rates(windows, {"a": (-1, 0.3), "b": (1, 0.3)}, centres=CENTRES, stiffness=3, dt=0.1)
