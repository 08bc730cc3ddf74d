import json
import os
import re
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import sdgle

ROUGH = {"kT": 1.0, "effort": 0.05, "features": 2, "refinements": 0}
STATES = {"low": (-1, 0.4), "high": (1, 0.4)}


@pytest.fixture(scope="module")
def run(oscillator):
    return oscillator.simulate(time=200, replicas=32, every=0.1, seed=3)


def test_simulation_is_the_commands(run, command, root, tmp_path):
    model = root / "tests/data/oscillator.sdgle"
    command("simulate", model, "--time", 200, "--replicas", 32, "--every", 0.1, "--seed", 3, "-o", "a.npy")
    assert run.positions.shape == (32, 2000, 1)
    assert np.array_equal(np.load(tmp_path / "a.npy"), np.concatenate([run.positions, run.velocities], axis=-1))


def test_fit_of_arrays_is_the_commands(run, command, tmp_path):
    sdgle.fit(run.positions, velocities=run.velocities, dt=0.1, **ROUGH).save(tmp_path / "python.sdgle")
    np.save(tmp_path / "md.npy", np.concatenate([run.positions, run.velocities], axis=-1))
    options = [text for key, value in ROUGH.items() for text in (f"--{key}", value)]
    assert command("fit", "md.npy", "--dt", 0.1, *options, "-o", "command.sdgle").returncode == 0
    assert (tmp_path / "python.sdgle").read_bytes() == (tmp_path / "command.sdgle").read_bytes()


def test_reads_runs_of_any_length_and_layout():
    t = 0.05 * np.arange(400)
    data = sdgle.read([np.sin(t), np.sin(t[:100])], dt=0.05, names=["x"])
    assert [len(q) for q, _ in data.segments] == [396, 96]
    assert data.variables[0].name == "x"
    np.testing.assert_allclose(data.segments[0][1][:, 0], np.cos(t[2:-2]), atol=1e-5)
    with pytest.raises(sdgle.UsageError, match="differ in length"):
        _ = data.positions
    turning = sdgle.read(np.stack([t % (2 * np.pi), np.sin(1.7 * t)]).T, dt=0.05, period=[2 * np.pi, None])
    assert [variable.period for variable in turning.variables] == [2 * np.pi, 0]
    np.testing.assert_allclose(turning.velocities[0, :, 0], 1, atol=1e-4)


def test_errors_and_warnings_are_the_commands(command, tmp_path):
    (tmp_path / "bad.sdgle").write_bytes(b"SDGLEMOD")
    with pytest.raises(sdgle.Error) as problem:
        sdgle.load(tmp_path / "bad.sdgle")
    assert str(problem.value) in command("eval", tmp_path / "bad.sdgle", "--at", 0).stderr
    q = np.sin(0.05 * np.arange(400))
    with pytest.raises(ValueError, match="--dt"):
        sdgle.fit(q, kT=1)
    with pytest.raises(TypeError, match="feature"):
        sdgle.fit(q, kT=1, dt=1, feature=2)
    with pytest.raises(sdgle.UsageError, match="another shape"):
        sdgle.read(q, velocities=q[1:], dt=1)
    with pytest.warns(sdgle.DataWarning, match="in kelvin"), pytest.raises(sdgle.Error, match="too few frames"):
        sdgle.fit(q[:20], kT=300, dt=1)
    q[7] = np.nan
    with pytest.raises(sdgle.Error, match="^the array.*frame"):
        sdgle.read(q, dt=1)


def test_properties_keep_the_shape_and_agree_with_each_other(two_cvs):
    q = np.random.default_rng(1).uniform(-2, 2, (3, 4, 2))
    slopes = [(two_cvs.free_energy(q + step) - two_cvs.free_energy(q - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(two_cvs.force(q), -np.stack(slopes, axis=-1), atol=1e-6)
    coupling, drift = two_cvs.memory(q)
    np.testing.assert_allclose(two_cvs.kernel(q, lags=3)[..., 0, :, :], coupling @ coupling.swapaxes(-1, -2))
    np.testing.assert_allclose(two_cvs.friction(q), -coupling @ np.linalg.solve(drift, coupling.swapaxes(-1, -2)))
    with pytest.raises(sdgle.UsageError, match="shape"):
        two_cvs.mass([1, 2, 3])


def test_rates_are_the_commands(oscillator, command, root):
    states = ["--state", "low:-1:0.4", "--state", "high:1:0.4"]
    printed = command("rates", root / "tests/data/oscillator.sdgle", *states, "--json").stdout
    assert sdgle.rates(oscillator, STATES) == json.loads(printed)


def test_a_model_is_within_noise_of_its_own_run(oscillator, run, tmp_path):
    metrics = sdgle.validate({"own": oscillator}, run, states=STATES, output=tmp_path, time=20_000)
    assert {entry["grade"] for entry in metrics["models"]["own"]["errors"].values()}.isdisjoint({"off"})
    assert "<svg" in (tmp_path / "report.html").read_text()


def test_ctrl_c_stops_a_long_call_and_the_next_one_works(oscillator):
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        oscillator.simulate(time=1e10, every=1e4)
    assert oscillator.simulate(time=10, every=0.1, start=0.5).positions[0, 0, 0] == pytest.approx(0.5)


def test_plots_show_the_models_numbers(oscillator, two_cvs, run):
    q, drawn = sdgle.plot.mass(oscillator).lines[0].get_data()
    np.testing.assert_allclose(drawn, oscillator.mass(q)[:, 0, 0])
    assert sdgle.plot.friction(two_cvs).get_ylabel() == "q1"
    correlation = sdgle.plot.velocity_correlation({"run": run}, 1).lines[0].get_ydata()
    assert correlation[3] == pytest.approx(np.mean(run.velocities[:, 3:] * run.velocities[:, :-3]), rel=1e-4)


def test_an_engines_own_exception_comes_through(tmp_path):
    class Broken:
        names, periods, kT, time_step = ["q"], [None], 1, 0.01

        def start(self, seed):
            return np.zeros(2)

        def run(self, state, run):
            raise ZeroDivisionError("in the engine")

    with pytest.raises(ZeroDivisionError, match="in the engine"):
        sdgle.sample(Broken(), tmp_path)
    with pytest.raises(sdgle.UsageError, match="walkers"):
        sdgle.sample(Broken(), tmp_path, walker=2)


def test_the_example_finds_the_rate_of_md(root, tmp_path):
    output = subprocess.check_output([sys.executable, root / "examples/double_well.py", tmp_path], text=True)
    (md, md_low, md_high), (model, _, _) = np.array(re.findall(r"at (.*) \((.*) to (.*)\)", output), dtype=float)
    # The model rests on about as much MD, so each is given twice the half-width of MD's interval.
    assert abs(model - md) < np.sqrt(2) * (md_high - md_low)
    assert (tmp_path / "double_well.png").exists()


def test_a_model_without_uncertainty_has_no_bands(oscillator):
    assert np.isnan(oscillator.free_energy_interval([0.5, 1])).all()
    assert oscillator.eval(0.5)["friction_interval"]["low"] == [[None]]
    assert not sdgle.plot.free_energy(oscillator).collections


def test_intervals_are_those_of_eval_and_are_drawn(root):
    model = sdgle.load(root / "tests/data/model_v3.sdgle")
    printed = model.eval(0.1)
    for name in ("free_energy", "friction"):
        low, high = getattr(model, f"{name}_interval")(0.1)
        assert low < getattr(model, name)(0.1) < high
        np.testing.assert_allclose([low, high], list(printed[f"{name}_interval"].values()))
        axes = getattr(sdgle.plot, name)(model)
        q, curve = axes.lines[0].get_data()
        band = axes.collections[0].get_paths()[0]
        assert band.contains_point((q[150], curve[150]))
