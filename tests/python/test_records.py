"""A diffusion in U = 4 (q² − 1)², with D = kT = 1, seen through an instrument."""

import json

import numpy as np
import pytest

import sdgle

pytestmark = pytest.mark.filterwarnings("ignore::sdgle.DataWarning")
BARRIER, DT, RUNS, FRAMES = 4, 0.02, 40, 4000
STATES = {"A": (-1, 0.3), "B": (1, 0.3)}
QUICK = {"dt": DT, "kT": 1, "effort": 0.3}


def true_rate():
    q = np.linspace(-2.5, 2.5, 5001)
    u = BARRIER * (q * q - 1) ** 2
    return 1 / (np.exp(-u).sum() / 2 * np.exp(u[np.abs(q) < 0.7]).sum() * 1e-6)


def diffusion(force=0.0):
    """By Leimkuhler and Matthews's scheme."""
    random, step = np.random.default_rng(11), DT / 10
    q, last, out = np.resize([-1.0, 1.0], RUNS), np.zeros(RUNS), np.empty((RUNS, FRAMES))
    for frame in range(-1000, FRAMES):
        for kick in random.normal(size=(10, RUNS)):
            q += step * (force - 4 * BARRIER * q * (q * q - 1)) + np.sqrt(step / 2) * (last + kick)
            last = kick
        out[:, max(frame, 0)] = q
    return out


def recorded(paths, frames=2.0, noise=0.3):
    kept, probe = np.exp(-1 / frames), paths.copy()
    for frame in range(1, FRAMES):
        probe[:, frame] += kept * (probe[:, frame - 1] - probe[:, frame])
    return (probe + np.random.default_rng(12).normal(0, noise, paths.shape))[..., None]


@pytest.fixture(scope="module")
def molecule():
    return diffusion()


@pytest.fixture(scope="module")
def model(molecule):
    return sdgle.fit(recorded(molecule), instrument="auto", **QUICK)


def assert_rate_is_true(model):
    rate = sdgle.rates(model, STATES)["transitions"][0]["rate"]
    # Twice the half-width of the 95 % interval. About 100 transitions each way give one of 20 %.
    assert abs(np.log(rate["value"] / true_rate())) < np.log(rate["high"] / rate["low"]) < 0.8


def test_the_molecule_and_the_instrument_are_told_apart(model):
    instrument = model.summary["instrument"]
    assert instrument["noise"] == pytest.approx(0.3, rel=0.02)
    assert instrument["time"] == pytest.approx(2 * DT, rel=0.3)
    assert instrument["drift"] == 0
    assert model.free_energy(0) - model.free_energy([-1, 1]).mean() == pytest.approx(BARRIER, abs=0.7)
    assert_rate_is_true(model)


def test_a_record_is_named_and_a_clean_one_is_not(molecule, command, tmp_path):
    for frames, blurred in ((recorded(molecule), True), (recorded(molecule, 4, 0), True), (molecule[..., None], False)):
        np.save(tmp_path / "record.npy", frames)
        found = json.loads(command("inspect", "record.npy", f"--dt={DT}", "--json").stdout)
        assert any("--instrument auto" in warning for warning in found["warnings"]) == blurred
        assert found["statistics"] == "positions"


def test_no_instrument_is_found_where_there_is_none(molecule):
    instrument = sdgle.fit(molecule[:16, :, None], instrument="auto", memory="constant", **QUICK).summary["instrument"]
    assert (instrument["noise"], instrument["time"]) == (0, 0)


def test_a_slow_instrument_only_bounds_the_barrier(molecule, command, tmp_path):
    np.save(tmp_path / "record.npy", recorded(molecule, 40))
    run = command("fit", "record.npy", f"--dt={DT}", "--kT=1", "--effort=0.3", "--instrument=0.3,0.8", "-o", "model")
    assert "the barrier is a lower bound" in run.stderr
    interval = json.loads(command("eval", "model", "--at=0", "--json").stdout)["free_energy_interval"]
    assert interval["low"] < BARRIER
    assert interval["high"] is None
    assert_rate_is_true(sdgle.load(tmp_path / "model"))


def test_a_drift_and_lost_frames_are_taken_out(molecule, command, tmp_path):
    # End to end, with a lost frame between the runs.
    record = recorded(molecule)[..., 0] + np.linspace(-0.4, 0.4, RUNS * FRAMES).reshape(RUNS, FRAMES)
    record[:, -1] = np.nan
    rows = np.column_stack([DT * np.arange(record.size), record.ravel()])
    np.savetxt(tmp_path / "trap.csv", rows, fmt="%.5f", delimiter=",", header="time (s),x (nm)", comments="")
    options = ["--temperature=295", "--energy-unit=pN nm", "--instrument=auto", "--effort=0.3"]
    summary = json.loads(command("fit", "trap.csv", *options, "-o", "model", "--json").stdout)
    assert summary["instrument"]["drift"] == pytest.approx(0.8, abs=0.1)
    fitted = sdgle.load(tmp_path / "model")
    assert fitted.kT == pytest.approx(4.073, abs=1e-3)
    assert_rate_is_true(fitted)


def test_records_at_several_forces_give_the_rate_at_none(command, tmp_path):
    for name, force in (("low", -0.8), ("high", 1.0)):
        np.save(tmp_path / name, recorded(diffusion(force)))
    data = ["low.npy", "high.npy", f"--dt={DT}", "--forces=-0.8,1"]
    assert command("fit", *data, "--kT=1", "--instrument=auto", "--effort=0.3", "-o", "model").returncode == 0
    assert_rate_is_true(sdgle.load(tmp_path / "model"))
    run = command("validate", "model", "--reference", *data, "--state=A:-1:0.3", "--state=B:1:0.3", "-o", "check")
    assert "the data" in run.stdout
    assert "MD" not in run.stdout
    record = json.loads((tmp_path / "check/metrics.json").read_text())["record"]
    assert [rates["force"] for rates in record["rates_by_force"]] == [[-0.8], [0], [1]]
    assert command("fit", *data[:3], "--forces=1", "--kT=1", "-o", "other").returncode == 2


def test_a_run_is_the_molecule_or_its_record(model, command, tmp_path):
    model.save(tmp_path / "model")
    steps = []
    for more in ([], ["--as-recorded"]):
        assert command("simulate", "model", "--time=400", *more, "-o", "run.npy").returncode == 0
        steps.append(np.diff(np.load(tmp_path / "run.npy")[0, :, 0]).var())
    assert steps[0] < 2 * DT
    assert steps[1] == pytest.approx(2 * 0.3**2, rel=0.08)


def test_wrong_instruments_are_refused(molecule):
    for wrong in ("fast", "0.3", "-1,2"):
        with pytest.raises(sdgle.UsageError, match="NOISE,TIME"):
            sdgle.fit(recorded(molecule), instrument=wrong, **QUICK)
    with pytest.raises(sdgle.UsageError, match="one CV"):
        sdgle.fit(np.concatenate([recorded(molecule), molecule[::-1, :, None]], axis=2), instrument="auto", **QUICK)
