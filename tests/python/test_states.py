"""From features to states, learned CVs and rates, on systems whose answers are known."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import sdgle

WELL = sdgle.systems.DoubleWell(barrier=4)
QUICK = {"kT": 1, "dt": WELL.dt, "effort": 0.1}


def noise(shape, memory, seed):
    values = np.random.default_rng(seed).normal(size=shape)
    for frame in range(1, shape[1]):
        values[:, frame] = memory * values[:, frame - 1] + np.sqrt(1 - memory**2) * values[:, frame]
    return values


def embedded(slow, width=12):
    """Bent mixtures of `slow` with fast variables."""
    hidden = np.concatenate([slow, noise((*slow.shape[:2], 3), 0.5, 7)], axis=2)
    random = np.random.default_rng(8)
    return np.tanh(hidden @ random.normal(0, 0.6, (hidden.shape[2], width)) + random.normal(0, 0.5, width))


@pytest.fixture(scope="module")
def q():
    return WELL.trajectories(frames=4000, replicas=16)


@pytest.fixture(scope="module")
def learned(q):
    return sdgle.fit(embedded(q), learn_cvs="auto", **QUICK)


def test_two_hidden_wells_make_four_states(q, tmp_path):
    slow = np.concatenate([q, sdgle.systems.DoubleWell(barrier=3.5).trajectories(4000, 16, seed=2)], axis=2)
    found = sdgle.states(embedded(slow, 16), dt=WELL.dt, output=tmp_path)
    assert len(found["states"]) == 4
    rows = slow.reshape(-1, 2)
    deep = (np.abs(rows) > 0.7).all(axis=1)
    quadrants = (rows > 0) @ [1, 2]
    for index, state in enumerate(found["states"]):
        quadrant = quadrants[state["typical_frames"][0]["index"]]
        assert np.mean(found["labels"][deep & (quadrants == quadrant)] == index) > 0.95
        assert state["population"] == pytest.approx(np.mean(quadrants == quadrant), abs=0.02)
    # The data holds about 80 transitions of the slower well.
    assert found["timescales"][0] == pytest.approx(1 / (2 * WELL.rate()), rel=0.35)
    # Between opposite corners, half of the flux goes round each side.
    corners = {state["name"]: quadrants[state["typical_frames"][0]["index"]] for state in found["states"]}
    routes = json.loads((tmp_path / "metrics.json").read_text())["flux_routes"]
    across = [way for way in routes if corners[way["states"][0]] ^ corners[way["states"][-1]] == 3]
    assert [way["share"] for way in across if len(way["states"]) == 3] == pytest.approx([0.5] * 4, abs=0.15)


@pytest.mark.parametrize(("memory", "answer"), [(0, "No slow process"), (0.99, "No metastable states")])
def test_no_states_are_invented(memory, answer):
    found = sdgle.states(noise((4, 10_000, 6), memory, 3))
    assert found["states"] == found["timescales"] == []
    assert found["answer"].startswith(answer)
    assert (found["labels"] == -1).all()


def test_nothing_is_learned_from_noise():
    with pytest.raises(sdgle.Error, match="no slow process"):
        sdgle.fit(noise((1, 5000, 6), 0, 3), learn_cvs=1, **QUICK)


def test_a_count_that_the_data_lacks_is_given_with_a_warning(q):
    with pytest.warns(sdgle.DataWarning, match="not all metastable"):
        assert len(sdgle.states(q, count=4)["states"]) == 4


def test_useless_features_are_named_and_change_nothing(q):
    gappy = noise(q.shape, 0, 4)
    gappy[3, 17] = np.nan
    with pytest.warns(sdgle.DataWarning) as caught:
        found = sdgle.states(np.concatenate([np.full_like(q, 0.3), q, gappy, q], axis=2), names=list("axbc"))
    assert sorted(str(warning.message).split(", as ")[1] for warning in caught) == [
        "they are constant: a",
        "they are copies: c (of x)",
        "values are missing: b (in 1 frame)",
    ]
    assert np.array_equal(found["labels"], sdgle.states(q)["labels"])
    assert found["states"][0]["columns"][0]["name"] == "x"


def test_a_gap_in_a_text_file_is_seen_too(q, tmp_path):
    table = np.c_[np.arange(q[0].size), q[0], noise((1, q[0].size), 0, 6)[0]]
    table[9, 2] = np.nan
    np.savetxt(tmp_path / "COLVAR", table, "%g", header="FIELDS time x y", comments="#! ")
    with pytest.warns(sdgle.DataWarning) as caught:
        assert sdgle.states(tmp_path / "COLVAR")["features"] == 1
    assert "values are missing: y (in 1 frame)" in str(caught[0].message)


def test_an_array_that_stays_on_disk_gives_the_same_as_in_memory(q, tmp_path):
    wide = np.zeros((*q.shape[:2], 280), np.float32)
    wide[..., 5:7] = np.concatenate([q, noise(q.shape, 0.5, 5)], axis=2)
    np.save(tmp_path / "wide.npy", wide)
    options = {"dt": WELL.dt, "stride": 2, "skip": 1}
    on_disk = sdgle.states(tmp_path / "wide.npy", columns=[5, 6], **options)
    assert np.array_equal(on_disk["labels"], sdgle.states(wide[..., 5:7], **options)["labels"])
    typical = on_disk["states"][0]["typical_frames"][0]
    run, kept = divmod(typical["index"], (4000 - 50) // 2)
    assert typical["frame"] == 4000 * run + 50 + 2 * kept


def test_the_page_holds_labels_and_frames(q, command, tmp_path):
    np.save(tmp_path / "q.npy", q)
    assert "2 states" in command("states", "q.npy", "-o", "out").stdout
    labels = np.load(tmp_path / "out/labels.npy")
    assert labels.shape == (q.size,)
    assert abs(np.corrcoef(labels[labels >= 0], q.ravel()[labels >= 0])[0, 1]) > 0.95
    assert (tmp_path / "out/typical_frames.csv").read_text().startswith("state,file,frame\nA,q.npy,")


def test_a_learned_cv_gives_the_hidden_rate(q, learned):
    assert [variable.name for variable in learned.variables] == ["cv1"]
    assert abs(np.corrcoef(learned.project(embedded(q)).positions.ravel(), q.ravel())[0, 1]) > 0.98
    rates = sdgle.rates(learned)
    assert rates["found_states"] == learned.states
    counted = sdgle.rates(q, WELL.states, dt=WELL.dt)
    for key, tolerance in (("rate", 0.2), ("transition_path_time", 0.5)):
        model, data = (np.mean([way[key]["value"] for way in of["transitions"]]) for of in (rates, counted))
        assert model == pytest.approx(data, rel=tolerance)


def test_every_command_takes_the_raw_features(q, learned, command, tmp_path):
    learned.save(tmp_path / "model")
    np.save(tmp_path / "raw.npy", embedded(q))
    for output in ("cvs.npy", "COLVAR"):
        assert command("project", "model", "raw.npy", "-o", output).returncode == 0
    assert np.array_equal(np.load(tmp_path / "cvs.npy"), learned.project(embedded(q)).positions)
    assert np.array_equal(np.loadtxt(tmp_path / "COLVAR", np.float32)[:, 1], np.load(tmp_path / "cvs.npy").ravel())
    for reference in ("raw.npy", "cvs.npy"):
        done = command("validate", "model", "--reference", reference, "--dt", WELL.dt, "--time", 500, "-o", "check")
        assert f"--state {learned.states[0]}" in done.stdout
    assert learned.simulate(1, history=embedded(q)[0], dt=WELL.dt).positions.shape[-1] == 1


def test_other_features_are_refused_or_doubted(q, learned, oscillator):
    raw = embedded(q[:1])
    with pytest.raises(sdgle.Error, match="has 13 columns, but the model's CVs were learned from 12"):
        learned.project(np.concatenate([q[:1], raw], axis=2))
    with pytest.warns(sdgle.DataWarning, match="are the units the same"):
        learned.project(10 * raw)
    raw[0, 5, 2] = np.nan
    with pytest.raises(sdgle.Error, match="frame 5 lacks a value"):
        learned.project(raw)
    with pytest.raises(sdgle.UsageError, match="nothing to project"):
        oscillator.project(q)


def test_threads_change_no_state(q, command, tmp_path):
    np.save(tmp_path / "raw.npy", embedded(q[:4]))
    one, two = (command("states", "raw.npy", "--json", "--threads", threads).stdout for threads in (1, 2))
    assert one == two
    assert len(json.loads(one)["states"]) == 2


@pytest.mark.skipif(not shutil.which("plumed"), reason="needs PLUMED")
def test_plumed_computes_the_same_cvs(q, learned, tmp_path):
    raw = embedded(q)[0, ::20]
    names = [f"col{k}" for k in range(raw.shape[1])]
    np.savetxt(
        tmp_path / "RAW", np.c_[np.arange(len(raw)), raw], header="FIELDS time " + " ".join(names), comments="#! "
    )
    learned.export(tmp_path / "cvs.dat", "plumed-cvs")
    reads = "".join(f"{name}: READ FILE=RAW VALUES={name} IGNORE_TIME\n" for name in names)
    (tmp_path / "plumed.dat").write_text(f"{reads}INCLUDE FILE=cvs.dat\nPRINT ARG=cv1 FILE=OUT\n")
    subprocess.run(["plumed", "driver", "--noatoms"], cwd=tmp_path, check=True, capture_output=True)
    assert np.loadtxt(tmp_path / "OUT")[:, 1] == pytest.approx(learned.project(raw).positions.ravel(), abs=2e-3)


def test_a_fit_stores_the_states_of_an_angle():
    torsion = sdgle.systems.Torsion()
    model = sdgle.fit(torsion.trajectories(), kT=1, dt=torsion.dt, period="2pi", names="angle", effort=0.1)
    ranges = sorted([float(end) for end in text.split("=")[1].split("..")] for text in model.states)
    assert np.mean(ranges, axis=1) == pytest.approx([-np.pi / 2, np.pi / 2], abs=0.1)
    assert sdgle.rates(model)["transitions"][0]["rate"]["value"] == pytest.approx(torsion.rate(), rel=0.2)


@pytest.mark.parametrize("method", ["direct", "rare"])
def test_hard_walls_reflect(method, between_walls):
    model, exact = between_walls
    rates = sdgle.rates(model, {"low": (0, 0.1), "high": (1, 0.1)}, method=method)
    assert np.mean([way["rate"]["value"] for way in rates["transitions"]]) == pytest.approx(exact, rel=0.2)
    run = model.simulate(5, replicas=16).positions
    assert run.min() >= 0 and run.max() <= 1


@pytest.fixture(scope="module")
def between_walls():
    """A model of diffusion in U = 14 q (1 - q) between walls, and the exact rate."""
    random, step, x = np.random.default_rng(1), 1e-4, np.resize([0.05, 0.95], 200)
    q = np.empty((len(x), 1000, 1))
    for frame in range(q.shape[1]):
        for kick in random.normal(0, np.sqrt(2 * step), (10, len(x))):
            x = 1 - np.abs(1 - np.abs(x + step * 14 * (2 * x - 1) + kick))
        q[:, frame, 0] = x
    points = np.linspace(0, 1, 2001)
    weights = np.exp(-14 * points * (1 - points))
    exact = 2 / (weights.mean() * 0.8 * np.mean(1 / weights[200:-200]))
    return sdgle.fit(q, kT=1, dt=10 * step, effort=0.2), exact


@pytest.fixture
def peptide(tmp_path):
    """Two runs of the backbone of two residues whose phi is a known torsion, and that angle."""
    md = pytest.importorskip("mdtraj")
    topology = md.Topology()
    chain = topology.add_chain()
    for number, names in ((1, ["C"]), (2, ["N", "CA", "C"])):
        residue = topology.add_residue("ALA", chain, number)
        for name in names:
            topology.add_atom(name, md.element.get_by_symbol(name[0]), residue)
    angles = sdgle.systems.Torsion().trajectories(frames=6000, replicas=2)[..., 0]
    for run, angle in enumerate(angles):
        xyz = np.tile([[0.14, 0, -0.05], [0, 0, 0], [0, 0, 0.15], [0, 0, 0.2]], (len(angle), 1, 1))
        xyz[:, 3, :2] = 0.14 * np.c_[np.cos(angle), np.sin(angle)]
        frames = md.Trajectory(xyz, topology, time=2.0 * np.arange(len(angle)))
        frames.save(tmp_path / f"run{run}.xtc")
    frames[0].save(tmp_path / "peptide.pdb")
    frames[[0, 1, 2, 4]].save(tmp_path / "gap.xtc")
    return sorted(tmp_path.glob("run*.xtc")), tmp_path / "peptide.pdb", angles


def test_atoms_give_their_torsions_and_states(peptide, monkeypatch):
    files, topology, angles = peptide
    monkeypatch.setattr(sdgle.atoms, "_CHUNK_NUMBERS", 10_000)
    torsions = sdgle.features(files, topology, time_unit="ns")
    assert (torsions.names, torsions.dt) == (["phi_ALA2"], 0.002)
    assert torsions.plumed() == "phi_ALA2: TORSION ATOMS=1,2,3,4\n"
    assert np.cos(np.array(torsions.runs)[..., 0] - angles).min() > 0.999
    found = sdgle.states(torsions)
    assert (len(found["states"]), found["time_unit"]) == (2, "ns")
    assert found["states"][0]["typical_frames"][0]["file"] in map(str, files)

    distances = sdgle.features(files[0], topology, "distances")
    assert distances.names[2] == "d_ALA1_C_ALA2_C"
    assert distances.runs[0][:, 2] == pytest.approx(np.hypot(0.25, 0.28 * np.sin(angles[0] / 2)), abs=2e-3)
    with pytest.raises(sdgle.Error, match="not evenly spaced"):
        sdgle.features(topology.parent / "gap.xtc", topology)
