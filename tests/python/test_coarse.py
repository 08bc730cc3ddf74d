"""Fits to positions alone."""

import json

import numpy as np
import pytest
from test_export import evaluate

import sdgle


@pytest.fixture(scope="module")
def frames():
    """An Ornstein-Uhlenbeck process of unit variance that relaxes in 5 frames: at dt = 2 its friction is 10 kT."""
    noise = np.random.default_rng(1).normal(size=(2500, 16))
    kept = np.exp(-0.2)
    for frame in range(1, len(noise)):
        noise[frame] = kept * noise[frame - 1] + np.sqrt(1 - kept**2) * noise[frame]
    return noise.T[..., None]


@pytest.fixture(scope="module")
def model(frames):
    return sdgle.fit(frames, dt=2, kT=1, effort=0.1)


def test_the_fit_says_what_it_did_and_finds_the_friction(model):
    assert model.nominal_mass and "nominal mass" in repr(model)
    assert model.summary["statistics"] == "positions"
    assert model.summary["verdict"] == "within noise"
    # The data holds 4,000 relaxations.
    assert model.summary["slowest_time"] == pytest.approx(10, rel=0.15)
    assert model.friction(0.0).item() == pytest.approx(10, rel=0.2)
    assert model.simulate(time=100).dt == 2
    assert sdgle.plot.mass(model).get_ylabel() == "nominal mass"


def test_reading_takes_a_stride_and_a_skip_and_invents_no_velocities(frames):
    data = sdgle.read(frames, dt=2, stride=3, skip=20)
    np.testing.assert_allclose(data.positions, frames[:, 10::3], atol=1e-6)
    assert data.dt == 6 and not data.has_velocities
    with pytest.raises(sdgle.UsageError, match="too coarse"):
        _ = data.velocities
    with pytest.raises(sdgle.Error, match="too coarse"):
        sdgle.fit(frames, dt=2, kT=1, statistics="velocities")


@pytest.mark.filterwarnings("ignore:One half of the reference has too few frames near")
def test_rates_and_validation_need_no_velocities(model, frames):
    states = {"low": (-1.5, 0.6), "high": (1.5, 0.6)}
    counted = sdgle.rates(frames, states, dt=2)["transitions"][0]
    own = sdgle.rates(model, states, precision=0.02)["transitions"][0]
    assert own["rate"]["value"] == pytest.approx(counted["rate"]["value"], rel=4 / np.sqrt(counted["count"]))
    errors = sdgle.validate(model, frames, dt=2, states=states)["models"]["model"]["errors"]
    assert errors["relaxation"]["error"] < 0.1 and "mass" not in errors


def test_a_stored_model_of_version_two_opens_and_exports_whole(root, tmp_path):
    model = sdgle.load(root / "tests/data/model_v2.sdgle")
    assert model.nominal_mass and model.state_dependent
    assert model.summary["frame_interval"] == 0.5
    assert "nominal" in model.export(tmp_path / "model.json", "json")
    stored = json.loads((tmp_path / "model.json").read_text())
    assert stored["version"] == 2
    for q in (-1.0, 0.0, 1.0):
        # It was fitted to a particle with this friction.
        assert np.log(model.friction(q).item() / (20 * np.exp(0.8 * q))) == pytest.approx(0, abs=0.35)
        known = (model.free_energy(q), model.mass(q), *model.memory(q))
        for found, expected in zip(evaluate(stored, [q]), known, strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-9)
