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
    np.testing.assert_allclose(np.loadtxt(tmp_path / "plumed"), table[:, :5] * [1, 1, 1, -1, -1], rtol=1e-9)
    assert "#! SET periodic_q0 true\n" in (tmp_path / "plumed").read_text()


def test_what_a_format_cannot_hold_is_refused(two_cvs, tmp_path):
    with pytest.raises(sdgle.Error, match="one coordinate"):
        two_cvs.export(tmp_path / "A", "lammps-gle")
    assert not (tmp_path / "A").exists()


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
