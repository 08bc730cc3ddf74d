"""Files whose syntax is right, but which do not mean what they seem to."""

import json
import warnings
import zipfile

import numpy as np
import pytest

import sdgle

SYSTEM = sdgle.systems.Oscillator()
DT = SYSTEM.dt
X, Y = SYSTEM.trajectories(40_000, 2)[..., 0]
STEP = np.arange(len(X))
TIME = DT * STEP
QUICK = {"kT": 1, "effort": 0.03, "memory": "constant", "features": 2}


@pytest.fixture
def table(tmp_path):
    def write(header, *columns, name="table", fmt="%.8f", delimiter=" "):
        np.savetxt(tmp_path / name, np.column_stack(columns), fmt, delimiter, header=header, comments="")
        return tmp_path / name

    return write


@pytest.fixture(scope="module")
def model():
    return sdgle.fit(np.c_[X, 3 + Y / 2], dt=DT, names=["x", "y"], time_unit="ps", **QUICK)


def square_speed(data):
    return np.mean(np.concatenate([v for _, v in data.segments]).astype(float) ** 2)


def names(data):
    return [variable.name for variable in data.variables]


def xvg(title, *legends):
    lines = [f'@ title "{title}"', '@ xaxis label "Time (ps)"']
    return "\n".join(lines + [f'@ s{k} legend "{legend}"' for k, legend in enumerate(legends)])


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("# step         x x0_x", "x0_x"),
        ("# step         x W_pull", "W_pull"),
        (xvg("Pull COM", "x", "x ref"), "x ref"),
        ("#! FIELDS step x steer.work", "steer.work"),
    ],
)
@pytest.mark.filterwarnings("ignore::sdgle.DataWarning")
def test_a_restraint_that_the_file_shows_is_kept_in_the_model_or_refused_if_it_moves(table, header, column):
    clock = TIME if header.startswith("@") else STEP
    with pytest.warns(sdgle.DataWarning, match=column):
        fitted = sdgle.fit(table(header, clock, X, 1 + 0 * TIME), dt=DT, **QUICK)
    assert names(fitted) == ["x"]
    assert any(column in warning for warning in fitted.warnings)
    with pytest.raises(sdgle.Error, match="moves|changes in time"):
        sdgle.fit(table(header, clock, X, 1 + TIME / 1000), dt=DT, **QUICK)


@pytest.mark.parametrize(("gap", "cause"), [(12, "never meet"), (3, "its own part")])
def test_windows_without_their_restraints_are_noticed(gap, cause):
    with pytest.warns(sdgle.DataWarning, match=f"{cause}.*--umbrella"):
        sdgle.read([part + gap * k for k, part in enumerate(np.split(X, 4))], dt=DT)


@pytest.mark.parametrize("fields", ["time x sigma_x height biasf", "x file.free der_x a b"])
def test_hills_and_grids_are_no_trajectories(table, fields):
    with pytest.raises(sdgle.Error, match="--free-energy"):
        sdgle.read(table(f"#! FIELDS {fields}", TIME, X, Y, X, Y))


def test_exchanges_are_named_and_never_counted_as_transitions():
    system = sdgle.systems.DoubleWell()
    replicas = system.trajectories(4000, 8)[..., 0]

    def exchanged(beat):
        return replicas[np.repeat(np.random.default_rng(1).integers(0, 8, 4000 // beat), beat), np.arange(4000)]

    with pytest.raises(sdgle.Error, match="every 5 frames.*replica exchange"):
        sdgle.rates(exchanged(5), system.states, dt=system.dt)
    with pytest.warns(sdgle.DataWarning, match="every 40 frames.*replica exchange"):
        assert [len(q) for q, _ in sdgle.read(exchanged(40), dt=system.dt).segments] == [40] * 100


def test_jumps_by_a_box_length_are_named():
    with pytest.raises(sdgle.Error, match="box length.*nojump"):
        sdgle.read(0.2 * X % 3, dt=DT)


@pytest.mark.parametrize(
    ("spoiled", "cause"),
    [
        (np.r_[X, np.zeros(4000)], "stand still"),
        (np.r_[X, np.full(4000, X[-1])], "stand still"),
        (np.concatenate([X[k : k + 11] for k in range(0, len(X), 10)]), "repeat the one before"),
        (X + 0.02 * np.random.default_rng(1).normal(size=len(X)), "noise of 0.02"),
        (np.round(X / 0.08) * 0.08, "too few digits"),
    ],
)
def test_the_mass_is_the_controls(spoiled, cause):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = sdgle.read(spoiled, dt=DT)
    assert any(cause in str(warning.message) for warning in caught)
    assert square_speed(data) == pytest.approx(square_speed(sdgle.read(X, dt=DT)), rel=0.03)


def test_a_run_that_settles_is_told_what_to_skip():
    relaxing = X + 40 * np.exp(-TIME / 100)
    with pytest.warns(sdgle.DataWarning, match="--skip") as caught:
        sdgle.read(relaxing, dt=DT)
    skip = float(str(caught[0].message).split()[-1])
    assert 40 * np.exp(-skip / 100) < 1
    sdgle.read(relaxing, dt=DT, skip=skip)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [((X[:100],), "too few frames"), ((X[:600],), "too few frames"), ((np.cos(X), np.sin(X)), "the angle itself")],
)
def test_inspect_says_what_fit_will_do(table, command, columns, cause):
    path = table("", *columns)
    (obstacle,) = json.loads(command("inspect", path, "--dt", DT, "--json").stdout)["obstacles"]
    assert cause in obstacle
    assert obstacle in command("fit", path, "--dt", DT, "--kT", 1, "-o", "model").stderr


def test_frames_along_the_first_axis_are_named():
    with pytest.raises(sdgle.Error, match=r"\(5000, 8, 1\).*first axis"):
        sdgle.rates(X.reshape(8, 5000, 1).swapaxes(0, 1), {"a": (-1, 0.5), "b": (1, 0.5)}, dt=DT)


def test_one_residue_can_be_chosen(tmp_path):
    rows = [f"{x:.6f} ALA-2\n{y:.6f} GLY-3\n" for x, y in zip(X[:900], Y[:900], strict=True)]
    (tmp_path / "rama").write_text("".join(rows))
    for series in ("GLY-3", 1):
        np.testing.assert_allclose(
            sdgle.read(tmp_path / "rama", dt=DT, series=series).positions[0, :, 0], Y[2:898], atol=1e-6
        )
    with pytest.raises(sdgle.UsageError, match="ALA-2, GLY-3"):
        sdgle.read(tmp_path / "rama", dt=DT, series="SER-4")


@pytest.mark.parametrize(
    ("header", "clocks", "delimiter", "expected"),
    [
        ("", (STEP, TIME), ",", ["col2", "col3"]),
        ("#  Step Nr.   Time[fs]   x   y", (STEP, TIME), " ", ["x", "y"]),
        ("# t, x, y", (TIME,), " ", ["x", "y"]),
        ("0,1", (), ",", ["0", "1"]),
        ("# step         r_ee angle", (STEP,), " ", ["r_ee", "angle"]),
        ("# step         x ft_x y", (STEP, X), " ", None),
        (xvg("Average Angle: 4 Angles"), (TIME, (X + Y) / 2), " ", ["col2", "col3"]),
    ],
)
def test_headers(table, header, clocks, delimiter, expected):
    has_time = any(clock is TIME for clock in clocks)
    data = sdgle.read(table(header, *clocks, X, Y, delimiter=delimiter), **({} if has_time else {"dt": DT}))
    assert (names(data), data.dt) == (expected or ["x", "y"], DT)
    np.testing.assert_allclose(data.positions[0], np.c_[X, Y][2:-2], atol=1e-6)


def test_a_count_of_frames_asks_for_their_interval(table):
    with pytest.raises(sdgle.UsageError, match="between the saved frames"):
        sdgle.read(table("#Frame x", STEP + 1, X))


@pytest.mark.filterwarnings("ignore::sdgle.DataWarning")
def test_a_wall_clock_can_be_ignored(table):
    path = table("# time x", np.cumsum(np.random.default_rng(1).uniform(0.1, 2, len(X))), X)
    with pytest.raises(sdgle.Error, match="--ignore-time"):
        sdgle.read(path, dt=DT)
    assert sdgle.read(path, dt=DT, ignore_time=True).positions.shape == (1, len(X) - 4, 1)


def test_declared_units_become_the_models(table):
    first = sdgle.fit(table("# time[ps] d[nm]", TIME, X), **QUICK)
    again = sdgle.fit(table("# time[fs] d[A]", 1000 * TIME, 10 * X), reuse=first, **QUICK)
    assert (again.time_unit, again.variables[0].unit) == ("ps", "nm")
    assert again.friction(0) == pytest.approx(first.friction(0), rel=0.02)


def test_a_lammps_log_gives_the_frames_of_its_runs(tmp_path):
    memory = ["Per MPI rank memory allocation (min/avg/max) = 9 | 9 | 9 Mbytes", "   Step   v_x"]
    rows = ["LAMMPS (2 Aug 2023)", "minimize 0 0 9 9", *memory, "0 77.5", "Loop time of 1 on 1 procs"]
    for start in (0, 499):
        rows += ["run 499", *memory, *(f"{k} {X[k]:.8f}" for k in range(start, start + 500))]
        rows += ["WARNING: 1 2", "Loop time of 1 on 1 procs", "Pair | 1.5 | 2.5", "1 2"]
    (tmp_path / "log").write_text("\n".join(rows))
    np.testing.assert_allclose(sdgle.read(tmp_path / "log", dt=DT).positions[0, :, 0], X[2:997], atol=1e-6)


def test_an_npz_holds_runs_or_columns(tmp_path):
    np.savez_compressed(tmp_path / "runs", X[:900, None], X[900:3000, None])
    assert [len(q) for q, _ in sdgle.read(tmp_path / "runs.npz", dt=DT).segments] == [896, 2096]
    np.savez(tmp_path / "columns", time=TIME, x=X, y=Y)
    data = sdgle.read(tmp_path / "columns.npz")
    assert (names(data), data.dt) == (["x", "y"], DT)
    damaged = bytearray((tmp_path / "runs.npz").read_bytes())
    damaged[500] ^= 1
    (tmp_path / "runs.npz").write_bytes(damaged)
    with pytest.raises(sdgle.Error, match="damaged"):
        sdgle.read(tmp_path / "runs.npz", dt=DT)


def test_an_npz_may_hold_its_dt_a_bias_and_other_things(tmp_path):
    np.savez(tmp_path / "named", q=np.c_[X, Y], energy=X**2, dt_ps=DT, temperature=300, names=["x", "y"])
    data = sdgle.read(tmp_path / "named.npz", bias_column="energy")
    assert (names(data), data.dt) == (["q.0", "q.1"], DT)
    np.savez(tmp_path / "runs", np.c_[X, X**2], np.c_[Y, Y**2])
    assert names(sdgle.read(tmp_path / "runs.npz", dt=DT, bias_column=1)) == ["col0"]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_an_npz_may_be_zip64(tmp_path, monkeypatch, save):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 100)
    monkeypatch.setattr(zipfile, "ZIP_FILECOUNT_LIMIT", 1)
    save(tmp_path / "wide", x=X, y=Y, dt=DT)
    # As an archive of over 65,535 arrays or 4 GB has them.
    wide = bytearray((tmp_path / "wide.npz").read_bytes())
    wide[-14:-2] = b"\xff" * 12
    (tmp_path / "wide.npz").write_bytes(wide)
    np.testing.assert_allclose(sdgle.read(tmp_path / "wide.npz").positions[0], np.c_[X, Y][2:-2], atol=1e-6)


def test_simulated_velocities_are_no_cvs_however_far_apart(root, command, tmp_path):
    command("simulate", root / "tests/data/oscillator.sdgle", "--time", 90_000, "--every", 30, "-o", "run.npy")
    np.testing.assert_array_equal(
        sdgle.read(tmp_path / "run.npy", dt=30).positions, np.load(tmp_path / "run.npy")[..., :1]
    )


def test_points_in_another_unit_are_refused(two_cvs):
    for start in ([-75, 0], [0, 30]):
        with pytest.raises(sdgle.UsageError, match="far outside its range, -3.142 to 3.142 in"):
            two_cvs.simulate(1, start=start)
    with pytest.raises(sdgle.UsageError, match="radians"):
        sdgle.rates(two_cvs, {"a": ([-75, 0], 0.2), "b": ([1, 1], 0.2)})


def test_reuse_matches_cvs_by_name(model):
    straight = sdgle.fit(np.c_[X, 3 + Y / 2], dt=DT, names=["x", "y"], reuse=model, **QUICK)
    swapped = sdgle.fit(np.c_[3 + Y / 2, X], dt=DT, names=["y", "x"], reuse=model, **QUICK)
    np.testing.assert_array_equal(swapped.friction([0, 3]), straight.friction([0, 3]))


@pytest.mark.parametrize(
    ("x", "y", "dt", "cause"),
    [
        (10 * X, 30 + 5 * Y, DT, "is outside"),
        (X + 3, 3 + Y / 2, DT, "is outside"),
        (X / 4, 3 + Y / 8, DT, "contradicts the reused free energy"),
        (X, 3 + Y / 2, 3 * DT, "contradicts the reused mass"),
    ],
)
def test_reuse_refuses_data_that_contradicts_the_model(model, x, y, dt, cause):
    with pytest.raises(sdgle.Error, match=cause):
        sdgle.fit(np.c_[x, y], dt=dt, reuse=model, **QUICK)
