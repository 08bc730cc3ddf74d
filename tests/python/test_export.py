import json
import shutil
import subprocess

import numpy as np
import pytest

import sdgle


def evaluate(model, q):
    """U, M, H and Gamma at one point, as docs/export.md says."""
    inputs, wall = [], 0
    for x, variable in zip(q, model["variables"], strict=True):
        share = (x - variable["lower"]) / (variable["period"] or variable["upper"] - variable["lower"])
        if variable["period"]:
            inputs += [np.cos(2 * np.pi * share), np.sin(2 * np.pi * share)]
        else:
            beyond = share - np.clip(share, 0, 1)
            inputs.append(2 * (share - beyond) - 1 + 0.05 * np.tanh(40 * beyond))
            wall += (50 * beyond) ** 2 / 2

    def network(layers):
        values = np.array(inputs)
        for index, layer in enumerate(layers):
            values = np.array(layer["weights"]) @ (np.tanh(values) if index else values) + layer["biases"]
        return values

    m, memory = len(q), model["memory"]
    outputs, factor = network(model["mass"]["layers"]), np.reshape(model["mass"]["mean_factor"], (m, m))
    triangle = np.diag(np.exp(outputs[:m]))
    triangle[np.tril_indices(m, -1)] = outputs[m:]
    coupling, drift, d, b = np.zeros((m, 0)), np.zeros((0, 0)), memory["size"], memory["block"]
    if d:
        entries = memory["offset"] + 0.1 * np.array(memory["scale"]) * network(memory["layers"])
        entries = entries.reshape(m + b, b, -1)
        drift = np.zeros((b * entries.shape[2],) * 2)
        for k, square in enumerate(entries[m:].transpose(2, 0, 1)):
            lower, upper = np.tril(square), np.triu(square, 1)
            drift[b * k : b * k + b, b * k : b * k + b] = upper - upper.T - lower @ lower.T
        coupling = factor @ entries[:m].transpose(0, 2, 1).reshape(m, -1)[:, :d] / memory["time_unit"]
        drift = (drift[:d, :d] - memory["slowest_rate"] * np.eye(d)) / memory["time_unit"]
    added = model["exponentials"]
    factors = np.exp(network(added["layers"])).reshape(2, -1) if added["layers"] else (1, 1)
    whole = np.diag(np.r_[np.zeros(d), -np.array(added["rates"]) * factors[1]])
    whole[:d, :d] = drift
    return (
        model["kT"] * (4 * network(model["free_energy"]["layers"])[0] + wall),
        factor @ triangle @ triangle.T @ factor.T,
        np.hstack([coupling, np.reshape(added["couplings"], (-1, m)).T * factors[0]]),
        whole,
    )


def test_json_holds_the_whole_model(two_cvs, tmp_path):
    two_cvs.export(tmp_path / "model.json", "json")
    stored = json.loads((tmp_path / "model.json").read_text())
    for q in ([1.0, -0.5], [-7.0, 3.3]):
        known = (two_cvs.free_energy(q), two_cvs.mass(q), *two_cvs.memory(q))
        for found, expected in zip(evaluate(stored, q), known, strict=True):
            np.testing.assert_allclose(found, expected, atol=1e-10)


def test_tables_and_the_plumed_grid_hold_the_models_values(two_cvs, tmp_path):
    for form in ("npy", "csv", "plumed"):
        two_cvs.export(tmp_path / form, form, points=[8, 5])
    table = np.load(tmp_path / "npy")
    q = table[:, :2]
    parts = (two_cvs.free_energy(q), two_cvs.force(q), two_cvs.mass(q), two_cvs.friction(q))
    np.testing.assert_allclose(table[:, 2:], np.hstack([part.reshape(40, -1) for part in parts]))
    np.testing.assert_allclose(q[[1, 8]], [[-0.75 * np.pi, -np.pi], [-np.pi, -np.pi / 2]])
    np.testing.assert_allclose(np.loadtxt(tmp_path / "csv", delimiter=",", skiprows=1), table, rtol=1e-5)
    grid = np.loadtxt(tmp_path / "plumed")
    np.testing.assert_allclose(grid[16:-16], table[:, :5] * [1, 1, 1, -1, -1], rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(grid[:8, 2:], grid[8:16, 2:], atol=1e-6)
    assert "#! SET periodic_q0 true\n" in (tmp_path / "plumed").read_text()


@pytest.mark.filterwarnings("ignore::sdgle.DataWarning")
@pytest.mark.skipif(not shutil.which("plumed"), reason="needs plumed, such as conda-forge's")
@pytest.mark.parametrize("turn", [2 * np.pi, 360])
def test_plumed_takes_the_grid_for_a_torsion_and_a_distance_beyond_the_data(turn, tmp_path):
    x, y = sdgle.systems.Oscillator().trajectories(20_000, 2)[..., 0]
    q = np.c_[(3 + x / 2) * turn / (2 * np.pi), 0.5 + y / 40]
    model = sdgle.fit(q, dt=0.05, period=[turn, None], names=["phi", "d"], kT=2.5, effort=0.03, memory="constant")
    assert model.variables[0].lower == 0
    model.export(tmp_path / "grid", "plumed")
    points = [(2.5, 0.5), (-2.8, 0.52), (3.0, model.variables[1].upper + 0.05)]
    frames = [f"4\n9 9 9\nC 1 0 0\nC 0 0 0\nC 0 0 {d}\nC {np.cos(a)} {np.sin(a)} {d}\n" for a, d in points]
    (tmp_path / "atoms.xyz").write_text("".join(frames))
    (tmp_path / "plumed.dat").write_text(
        "phi: TORSION ATOMS=1,2,3,4\nd: DISTANCE ATOMS=2,3\nfree: EXTERNAL ARG=phi,d FILE=grid\n"
        "PRINT ARG=phi,d,free.bias FILE=COLVAR\n"
    )
    subprocess.run(["plumed", "--no-mpi", "driver", "--ixyz", "atoms.xyz"], cwd=tmp_path, check=True)
    _, phi, d, bias = np.loadtxt(tmp_path / "COLVAR").T
    np.testing.assert_allclose(bias[:2], model.free_energy(np.c_[phi * turn / (2 * np.pi), d][:2]), atol=0.02)
    assert bias[2] > bias[0] + 5


@pytest.mark.skipif(not shutil.which("plumed"), reason="needs plumed, such as conda-forge's")
@pytest.mark.parametrize(("lower", "upper", "middle"), [("0", "2*pi", 3), ("-1.50", "2.50", 0.5)])
def test_plumed_takes_the_grid_of_any_period_that_it_printed(lower, upper, middle, tmp_path):
    x = middle + sdgle.systems.Oscillator().trajectories(40_000, 1)[0, :, 0] / 3
    header = f"#! FIELDS time s\n#! SET min_s {lower}\n#! SET max_s {upper}"
    np.savetxt(tmp_path / "data", np.c_[0.05 * np.arange(len(x)), x], header=header, comments="")
    sdgle.fit(tmp_path / "data", kT=2.5, effort=0.03, memory="constant").save(tmp_path / "model")
    model = sdgle.load(tmp_path / "model")
    model.export(tmp_path / "grid", "plumed")
    (tmp_path / "atoms.xyz").write_text(f"2\n9 9 9\nC 0 0 0\nC {middle + 0.4} 0 0\n")
    (tmp_path / "plumed.dat").write_text(
        f"d: DISTANCE ATOMS=1,2\ns: COMBINE ARG=d PERIODIC={lower},{upper}\nfree: EXTERNAL ARG=s FILE=grid\n"
        "PRINT ARG=free.bias FILE=COLVAR\n"
    )
    subprocess.run(["plumed", "--no-mpi", "driver", "--ixyz", "atoms.xyz"], cwd=tmp_path, check=True)
    assert np.loadtxt(tmp_path / "COLVAR")[1] == pytest.approx(model.free_energy(middle + 0.4), abs=0.02)


def test_a_stored_model_keeps_the_words_of_its_period(root, tmp_path):
    sdgle.load(root / "tests/data/model_v4.sdgle").export(tmp_path / "grid", "plumed")
    assert "#! SET min_s 0\n#! SET max_s 2*pi\n" in (tmp_path / "grid").read_text()


def test_what_a_format_cannot_hold_is_refused(two_cvs, tmp_path):
    with pytest.raises(sdgle.Error, match="one coordinate"):
        two_cvs.export(tmp_path / "A", "lammps-gle")
    assert not (tmp_path / "A").exists()


@pytest.fixture(scope="module")
def large_model():
    x = sdgle.systems.Oscillator().trajectories(4000, 400)
    return sdgle.fit(x, dt=0.05, temperature=300, time_unit="ps", memory="constant", features=60, effort=0.03)


def test_lammps_gets_short_lines_and_a_mass_in_its_own_units(large_model, tmp_path):
    advice = large_model.export(tmp_path / "A", "lammps-gle")
    assert max(map(len, (tmp_path / "A").read_text().splitlines())) < 1000
    assert np.loadtxt(tmp_path / "A").size == 61 * 61
    # A thermal speed of 1 Å/ps, which is 100 m/s, at 300 K.
    grams = float(advice.split("the particle has ")[1].split()[0])
    assert grams == pytest.approx(1000 * 8.314 * 300 / 100**2, rel=0.03)
    assert "units metal" in advice and "300 K" in advice


def has_fix_gle():
    return shutil.which("lmp") and "gle" in subprocess.check_output(["lmp", "-h"], text=True).split()


@pytest.mark.skipif(not has_fix_gle(), reason="needs an lmp with fix gle, such as conda-forge's")
def test_lammps_gives_the_models_velocity_correlation(oscillator, tmp_path):
    advice = oscillator.export(tmp_path / "A", "lammps-gle")
    mass = float(advice.split("mass ")[1].split()[0])
    run = oscillator.simulate(time=80, replicas=1200, every=0.2, seed=2)
    visited = run.positions[:, ::40, 0].ravel().astype(float)
    powers = np.polyfit(visited, oscillator.force(visited)[:, 0], 5)[::-1]
    # LAMMPS gets the force as a polynomial, held constant beyond the range that it was fitted to.
    low, high = visited.min(), visited.max()
    lines = f"variable c@ atom @+({low}-@)*(@<{low})+({high}-@)*(@>{high})\nvariable f@ atom "
    lines += "+".join(f"({factor:.9f})" + "*v_c@" * power for power, factor in enumerate(powers))
    variables = "\n".join(lines.replace("@", axis) for axis in "xyz")
    (tmp_path / "in.lammps").write_text(f"""
        units lj
        region box block -50 50 -50 50 -50 50
        create_box 1 box
        create_atoms 1 random 400 1 NULL
        set atom * x 0 y 0 z 0
        mass 1 {mass}
        timestep 0.025
        fix bath all gle {oscillator.features} {oscillator.kT} {oscillator.kT} 7 A
        {variables}
        fix well all addforce v_fx v_fy v_fz
        run 2000
        dump frames all custom 8 velocities vx vy vz
        dump_modify frames sort id header no
        run {399 * 8}
    """)
    subprocess.run(["lmp", "-in", "in.lammps"], cwd=tmp_path, check=True)
    theirs = np.loadtxt(tmp_path / "velocities").reshape(400, -1).T
    ours = run.velocities[..., 0]
    for lag in (0, 3, 8, 15, 30):
        each = [np.mean(v[:, lag:] * v[:, : 400 - lag], axis=1) for v in (theirs, ours)]
        error = np.sqrt(sum(values.var() / len(values) for values in each))
        assert each[0].mean() == pytest.approx(each[1].mean(), abs=4.5 * error)


@pytest.mark.skipif(not has_fix_gle(), reason="needs an lmp with fix gle, such as conda-forge's")
def test_lammps_reads_a_large_matrix_and_has_the_models_speed_in_its_own_units(large_model, tmp_path):
    grams = large_model.export(tmp_path / "A", "lammps-gle").split("the particle has ")[1].split()[0]
    (tmp_path / "in.lammps").write_text(f"""
        units metal
        region box block -50 50 -50 50 -50 50
        create_box 1 box
        create_atoms 1 random 1000 1 NULL
        mass 1 {grams}
        timestep 0.05
        fix bath all gle 60 300 300 7 A
        run 200
        write_dump all custom velocities vx vy vz modify header no
    """)
    subprocess.run(["lmp", "-in", "in.lammps"], cwd=tmp_path, check=True)
    assert np.mean(np.loadtxt(tmp_path / "velocities") ** 2) == pytest.approx(1, abs=4.5 * np.sqrt(2 / 3000))
