"""Hills and moving springs. The runs come from a scheme of this file's own, or from PLUMED."""

import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import sdgle

pytestmark = pytest.mark.filterwarnings("ignore::sdgle.DataWarning")
needs_plumed = pytest.mark.skipif(not shutil.which("plumed"), reason="needs plumed, such as conda-forge's")
BARRIER, FRICTION, DT = 10, 4, 0.04
STATES = ("--state=A:q=-inf..-0.7", "--state=B:q=0.7..inf")
# Kramers' formula for a mass of 1, with the well's weight by quadrature.
WELL = np.exp(-BARRIER * (np.linspace(-2, 0, 2001) ** 2 - 1) ** 2).sum() / 1000
RATE = (np.sqrt(1 + FRICTION**2 / 16 / BARRIER) - FRICTION / 4 / np.sqrt(BARRIER)) * np.exp(-BARRIER) / WELL / 2.5066


def langevin(runs, frames, push, each_frame=lambda frame, q: None, start=-1.0):
    """U = BARRIER (q² − 1)² and kT = 1, under the further force push(q, time)."""
    random, step = np.random.default_rng(5), DT / 4
    kept = np.exp(-FRICTION * step)
    q = start + random.normal(size=runs) / np.sqrt(8 * BARRIER)
    v, out = random.normal(size=runs), np.empty((runs, frames))
    for frame in range(frames):
        out[:, frame] = q
        each_frame(frame, q)
        for k in range(4):
            v += step / 2 * (push(q, DT * frame + step * k) - 4 * BARRIER * q * (q * q - 1))
            q = q + step / 2 * v
            v = kept * v + np.sqrt(1 - kept**2) * random.normal(size=runs)
            q = q + step / 2 * v
            v += step / 2 * (push(q, DT * frame + step * (k + 1)) - 4 * BARRIER * q * (q * q - 1))
    return out


def write(path, fields, *columns):
    np.savetxt(path, np.column_stack(columns), fmt="%.6f", header=f"#! FIELDS {fields}", comments="")


@pytest.fixture(scope="module")
def metadynamics(tmp_path_factory):
    """80 well-tempered runs, each stopped on arrival."""
    runs, frames, pace, width, factor = 80, 2500, 20, 0.1, 10
    centres, heights = np.zeros((2, runs, frames // pace))
    printed = np.zeros((runs, frames))

    def hills(q):
        return heights * np.exp(-(((q[:, None] - centres) / width) ** 2) / 2)

    def lay(frame, q):
        printed[:, frame] = hills(q).sum(1)
        if frame and frame % pace == 0:
            centres[:, frame // pace], heights[:, frame // pace] = q, 0.6 * np.exp(-printed[:, frame] / (factor - 1))

    paths = langevin(runs, frames, lambda q, _: (hills(q) * (q[:, None] - centres)).sum(1) / width**2, lay)
    folder = tmp_path_factory.mktemp("metadynamics")
    for run, q in enumerate(paths):
        end = 1 + np.append(np.flatnonzero(q > 0.7), frames - 1)[0]
        write(folder / f"COLVAR.{run:02}", "time q metad.bias", DT * np.arange(end), q[:end], printed[run, :end])
        laid = np.arange(1, (end - 1) // pace + 1)
        written = heights[run, laid] * factor / (factor - 1)
        columns = DT * pace * laid, centres[run, laid], width + 0 * laid, written, factor + 0 * laid
        write(folder / f"HILLS.{run:02}", "time q sigma_q height biasf", *columns)
    return sorted(folder.glob("COLVAR*")), sorted(folder.glob("HILLS*"))


def answer(run):
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def barrier_of(path):
    model = sdgle.load(path)
    return float(model.free_energy(0) - model.free_energy(-1))


@pytest.mark.parametrize(("stride", "effort"), [(1, 1), (5, 0.3)])
def test_stopped_metadynamics_gives_the_unbiased_rate(metadynamics, command, tmp_path, stride, effort):
    colvars, hills = metadynamics
    data = [*colvars, "--hills", *hills, f"--stride={stride}", "--stop-at=q=0.7..inf"]
    summary = answer(command("fit", *data, "--kT=1", f"--effort={effort}", "-o", "model", "--json"))
    assert summary["free_energy_source"] == "driving"
    assert 0.2 < summary["infrequent_metadynamics_rate"] / RATE < 1.5
    rate = answer(command("rates", "model", *STATES, "--json"))["transitions"][0]["rate"]
    # Twice the half-width of the 95 % interval, which must itself be under a factor of 2.
    assert abs(np.log(rate["value"] / RATE)) < np.log(rate["high"] / rate["low"]) < np.log(4)
    if stride > 1:
        return
    assert command("validate", "model", "--reference", *data, *STATES, "-o", "check").returncode == 0
    driven = json.loads((tmp_path / "check/metrics.json").read_text())["driven"]
    # The times scatter by about half, so 80 give their mean to 6 %.
    assert driven["model"]["first_passage_time"] == pytest.approx(driven["data"]["first_passage_time"], rel=0.2)
    assert driven["model"]["bias"] == pytest.approx(driven["data"]["bias"], rel=0.15)


def test_lost_hills_are_rebuilt_from_the_printed_bias(metadynamics, command):
    notes = " ".join(answer(command("inspect", *metadynamics[0], "--kT=1", "--json"))["notes"])
    assert "height 0.6 and width 0.1 in q, every 0.8," in notes


def test_a_growing_bias_is_never_fitted_as_a_free_run(metadynamics, command, tmp_path):
    x = np.linspace(-2, 2, 81)
    np.savetxt(tmp_path / "pmf", np.column_stack([x, BARRIER * (x * x - 1) ** 2]))
    # No hill is laid at the frames that this stride keeps.
    for more in ([], ["--free-energy=pmf"]):
        run = command("fit", *metadynamics[0], "--stride=7", "--kT=1", *more, "-o", "model")
        assert run.returncode == 1
        assert "--hills" in run.stderr.splitlines()[-1]


def test_hills_of_other_runs_are_named(metadynamics, command):
    colvars, hills = metadynamics
    run = command("fit", *colvars, "--hills", *hills[::-1], "--kT=1", "-o", "model")
    assert run.returncode == 1
    assert "differs from the printed metad.bias" in run.stderr
    assert command("fit", *colvars, "--hills", *hills[:3], "--kT=1", "-o", "model").returncode == 2
    assert "no HILLS file" in command("fit", colvars[0], "--hills", colvars[1], "--kT=1", "-o", "model").stderr


@pytest.fixture(scope="module")
def pulls():
    """(speed, first centre, runs): 60 forwards, and 60 backwards at twice the speed, by a spring of 100."""
    return [
        (
            speed,
            first,
            langevin(60, round(2 / abs(speed) / DT), lambda q, t, v=speed, c=first: 100 * (c + v * t - q), start=first),
        )
        for speed, first in ((0.1, -1.0), (-0.2, 1.0))
    ]


def as_plumed(path, time, q, centre, speed):
    write(path, "time q p.bias p.q_cntr p.q_kappa", time, q, 50 * (q - centre) ** 2, centre, 100 + 0 * q)
    return []


def as_colvars(path, time, q, centre, speed):
    rows = np.column_stack([20 * np.arange(len(q)), q, centre, 50 * (q - centre) ** 2])
    np.savetxt(path, rows, fmt=["%12d", *["%21.14e"] * 3], header=f"{'step':>10} {'q':>21} {'x0_q':>21} {'E_pull':>21}")
    return []


def as_gromacs(title, label, values):
    def save(path, time, q, centre, speed):
        head = f'@    title "{title}"\n@    xaxis  label "Time (ps)"\n@    yaxis  label "{label}"\n@TYPE xy'
        np.savetxt(path, np.column_stack([time, values(q, centre)]), fmt="%.6f", header=head, comments="")
        lines = ["pull = yes", "pull-coord1-k = 100", f"pull_coord1_init = {centre[0]}", f"pull-coord1-rate = {speed}"]
        path.with_suffix(".mdp").write_text("\n".join(lines))
        return [path.with_suffix(".mdp")]

    return save


PULLX = as_gromacs("Pull COM", "Position (nm)", lambda q, _: q)
PULLF = as_gromacs("Pull force", "Force (kJ/mol/nm)", lambda q, centre: 100 * (centre - q))


@pytest.mark.parametrize("save", [as_plumed, as_colvars, PULLX, PULLF])
def test_pulls_both_ways_give_the_barrier(pulls, save, command, tmp_path):
    files, mdps = [], []
    for speed, first, runs in pulls:
        time = DT * np.arange(runs.shape[1])
        for q in runs:
            files.append(tmp_path / f"run{len(files)}.dat")
            mdps += save(files[-1], time, q, first + speed * time, speed)
    options = ["--pull", *mdps] if mdps else [f"--dt={DT}"]
    answer(command("fit", *files, *options, "--kT=1", "--energy-unit=kJ/mol", "--effort=0.3", "-o", "model", "--json"))
    # 900 time units on the climb leave it a standard error of √(2 · FRICTION / 900) = 0.1.
    assert barrier_of(tmp_path / "model") == pytest.approx(BARRIER, abs=0.35)
    if mdps:
        assert "pull-coord1-type" in command("inspect", files[0], "--pull", with_constraint(mdps[0])).stderr


def with_constraint(mdp):
    mdp.write_text(mdp.read_text() + "\npull-coord1-type = constraint\n")
    return mdp


def run_plumed(folder, action, seed, frames=1500, restart=False):
    """Along a random path of four atoms, with a torsion t and a distance d."""
    random = np.random.default_rng(seed)
    atoms, lines = np.array([[1.0, 0, 0], [0, 0, 0], [0, 0, 1], [-1, 0, 1]]), []
    offsets = np.zeros((4, 3))
    for _ in range(frames):
        offsets = 0.9 * offsets + 0.07 * random.normal(size=(4, 3))
        lines += ["4", "50 50 50", *(f"C {x} {y} {z}" for x, y, z in atoms + offsets)]
    (folder / "path.xyz").write_text("\n".join(lines) + "\n")
    variables = "t: TORSION ATOMS=1,2,3,4\nd: DISTANCE ATOMS=1,4"
    script = f"{'RESTART' * restart}\n{variables}\nb: {action}\nPRINT ARG=t,d,b.* STRIDE=2 FILE=COLVAR\n"
    (folder / "plumed.dat").write_text(script)
    driver = ["plumed", "driver", "--plumed", "plumed.dat", "--ixyz", "path.xyz", "--timestep", "0.01"]
    subprocess.run(driver, cwd=folder, check=True, capture_output=True)


METAD = "METAD HEIGHT=0.5 PACE=5 FILE=HILLS "
OPES = "BARRIER=20 TEMP=300 PACE=10 FILE=HILLS "


@needs_plumed
@pytest.mark.parametrize(
    ("action", "restarts"),
    [
        (METAD + "ARG=d SIGMA=0.05", False),
        (METAD + "ARG=t,d SIGMA=0.2,0.1 BIASFACTOR=6 TEMP=300", False),
        (METAD + "ARG=d,t SIGMA=20 ADAPTIVE=DIFF SIGMA_MIN=0.05,0.1 BIASFACTOR=6 TEMP=300", False),
        (METAD + "ARG=t SIGMA=0.2 BIASFACTOR=6 TEMP=300", True),
        ("OPES_METAD " + OPES + "ARG=t,d SIGMA=0.2,0.1", False),
        ("OPES_METAD_EXPLORE " + OPES + "ARG=d SIGMA=0.1", False),
        ("MOVINGRESTRAINT ARG=t,d STEP0=0 AT0=2.5,2 KAPPA0=5,50 STEP1=1500 AT1=3.5,2.4 KAPPA1=20,50", False),
    ],
)
def test_the_rebuilt_bias_is_the_one_that_plumed_prints(action, restarts, command, tmp_path):
    if "OPES" in action and subprocess.run(["plumed", "config", "-q", "module", "opes"]).returncode != 0:
        pytest.skip("needs a plumed with its opes module")
    for leg in range(1 + restarts):
        run_plumed(tmp_path, action, leg, restart=leg > 0)
    hills = ["--hills", "HILLS"] if "HILLS" in action else []
    found = answer(command("inspect", "COLVAR", *hills, "--temperature=300", "--json"))
    miss = re.search(r"the rebuilt bias is within (\S+) kT", " ".join(found["notes"]))
    assert miss, found
    assert float(miss[1]) < 0.05
    assert not found["obstacles"]


def test_walkers_feel_each_others_hills(command, tmp_path):
    random, time = np.random.default_rng(3), np.arange(1000.0)
    paths = np.sin(np.cumsum(random.normal(0, 0.4, (2, 1000)), axis=1)) + random.normal(0, 0.1, (2, 1000))
    laid, ones = np.arange(10, 1000, 10), np.ones(99)
    for walker, q in enumerate(paths):
        shapes = np.exp(-(((q[:, None, None] - paths[:, laid]) / 0.2) ** 2) / 2) * (laid < time[:, None, None])
        write(tmp_path / f"COLVAR.{walker}", "time q metad.bias", time, q, 0.3 * shapes.sum(axis=(1, 2)))
        write(
            tmp_path / f"HILLS.{walker}",
            "time q sigma_q height biasf clock",
            laid,
            q[laid],
            0.2 * ones,
            0.3 * ones,
            -ones,
            ones,
        )
    in_turn = np.repeat(laid, 2), paths[:, laid].T.ravel(), np.full(198, 0.2), np.full(198, 0.3)
    write(tmp_path / "HILLS", "time q sigma_q height", *in_turn)
    for hills in (["HILLS.0", "HILLS.1"], ["HILLS"]):
        found = answer(command("inspect", "COLVAR.0", "COLVAR.1", "--hills", *hills, "--kT=1", "--json"))
        assert any(note.startswith("the rebuilt bias is within 0.00") for note in found["notes"]), found


def test_stopped_runs_that_are_only_noticed_keep_their_arrivals():
    """A step there is about 0.2. The nearest of the last frames but one is within a quarter of that."""
    paths = langevin(30, 500, lambda q, _: 11 + 0 * q)
    runs = [q[: 1 + np.flatnonzero(q > 0.7)[0], None] for q in paths if q.max() > 0.7]
    model = sdgle.fit(runs, dt=DT, kT=1, effort=0.1)
    assert float(re.search(r"--stop-at \S+=(\S+)\.\.inf", " ".join(model.warnings))[1]) == pytest.approx(0.7, abs=0.05)


def test_runs_that_only_fall_give_a_high_barrier(command, tmp_path):
    starts = np.linspace(-1.4, 1.4, 3000)
    np.save(tmp_path / "runs.npy", langevin(len(starts), 60, lambda q, _: 0 * q, start=starts)[..., None])
    answer(command("fit", "runs.npy", f"--dt={DT}", "--kT=1", "--effort=0.2", "-o", "model", "--json"))
    # About 300 time units on each slope: √(2 · FRICTION / 300) = 0.16.
    assert barrier_of(tmp_path / "model") == pytest.approx(BARRIER, abs=0.5)
