"""The command, a TOML file and Python share their options and their jobs."""

import ast
import graphlib
import json
import re
from pathlib import Path

import numpy as np
import pytest

import sdgle

OF_THE_TERMINAL = {"help", "json", "threads", "quiet"}
SYSTEM = '[system]\nengine = "bead-spring"\npreset = "paper"\n'
STATES = {"low": "0=-inf..-0.6", "high": "0=0.6..inf"}


def keys_in_help(command, name):
    flags = re.findall(r"^ +(?:-\w, ?)? *--([\w-]+)", command(name, "--help").stdout, re.MULTILINE)
    return {"states" if flag == "state" else flag.replace("-", "_") for flag in flags} - OF_THE_TERMINAL


@pytest.fixture
def calls(oscillator, tmp_path):
    """Each command's function, and the keys that it takes by position. None could get as far as its work."""
    missing = tmp_path / "no" / "file"
    return {
        "inspect": (lambda **given: sdgle.inspect(missing, **given), set()),
        "fit": (lambda **given: sdgle.fit(missing, **given), set()),
        "rates": (lambda **given: sdgle.rates(oscillator, [], **given), {"states"}),
        "validate": (lambda **given: sdgle.validate(oscillator, missing, **given), {"reference"}),
        "simulate": (lambda **given: oscillator.simulate(0, **given), {"time"}),
        "eval": (lambda **given: oscillator.eval([], **given), {"at"}),
        "export": (lambda **given: oscillator.export(missing, "csv", **given), {"output", "format"}),
    }


@pytest.mark.parametrize("name", ["inspect", "fit", "rates", "validate", "simulate", "eval", "export"])
def test_python_takes_every_option_of_the_command(name, command, calls):
    call, by_position = calls[name]
    keys = keys_in_help(command, name)
    assert keys == set(sdgle._core.options[name]) - {"files", "model"}
    for key in keys - by_position:
        with pytest.raises(sdgle.Error):
            call(**{key: None})
    with pytest.raises(TypeError, match="no_such"):
        call(no_such=None)


@pytest.mark.parametrize(("name", "of_the_run"), [("fit", {"output", "checkpoint"}), ("validate", {"output"})])
def test_toml_takes_every_option_of_the_command(name, of_the_run, command, tmp_path):
    (tmp_path / "job.toml").write_text(f"{SYSTEM}[{name}]\nno_such = 1\n")
    listed = re.search(r"\(all: (.*)\)", command("run", "job.toml", "-o", "out").stderr)[1]
    assert set(listed.split(", ")) == keys_in_help(command, name) - of_the_run


def test_a_wrong_value_gets_the_same_answer_everywhere(command, tmp_path):
    answer = "give a positive number"
    (tmp_path / "job.toml").write_text(f"{SYSTEM}[fit]\ncovariance_weight = -1\n")
    assert f"job.toml:5: covariance_weight = -1: {answer}" in command("run", "job.toml", "-o", "out").stderr
    assert f'--covariance-weight "-1": {answer}' in command("fit", "a", "--covariance-weight=-1", "-o", "b").stderr
    with pytest.raises(sdgle.UsageError, match=f'covariance_weight="-1": {answer}'):
        sdgle.fit("a", covariance_weight=-1)


def test_eval_inspect_and_ranges_are_the_commands(oscillator, command, root, tmp_path):
    printed = command("eval", root / "tests/data/oscillator.sdgle", "--at", 0.3, "--json").stdout
    assert oscillator.eval(0.3) == json.loads(printed)
    run = oscillator.simulate(500, replicas=4, every=0.1, output=tmp_path / "run.npy")
    assert np.array_equal(np.load(tmp_path / "run.npy")[..., :1], run.positions)
    printed = command("inspect", tmp_path / "run.npy", "--dt", 0.1, "--names", "x", "--json").stdout
    assert sdgle.inspect(tmp_path / "run.npy", dt=0.1, names="x") == json.loads(printed)
    inside = sdgle.rates(run, STATES)["states"][1]["inside"]
    assert inside == pytest.approx(np.mean(run.positions >= np.float32(0.6)))


@pytest.mark.filterwarnings("ignore::sdgle.DataWarning")
def test_a_given_free_energy_lifts_the_doubts_about_equilibrium(oscillator):
    centres = np.linspace(-2, 2, 4)
    spring = lambda q, t: -2 * (q - np.resize(centres, 16)[:, None])  # noqa: E731
    apart = oscillator.simulate(500, replicas=4, every=0.1, start=centres, force=spring).positions
    (doubt,) = sdgle.inspect(apart, dt=0.1)["warnings"]
    assert "weights of those places are unknown" in doubt
    x = np.linspace(-3, 3, 61)
    quick = {"kT": 1, "memory": "constant", "effort": 0.01, "statistics": "positions", "free_energy": (x, x**2 / 2)}
    assert doubt not in sdgle.fit(apart, dt=0.1, **quick).warnings
    assert doubt not in sdgle.fit(sdgle.read(apart, dt=0.1), **quick).warnings


def test_counted_rates_keep_the_readers_doubts(oscillator, tmp_path):
    oscillator.simulate(2000, every=0.1, output=tmp_path / "COLVAR")
    twice = [tmp_path / "COLVAR"] * 2
    with pytest.warns(sdgle.DataWarning, match="more than once") as caught:
        for source in (twice, sdgle.read(twice)):
            assert "more than once" in sdgle.rates(source, STATES)["warnings"][0]
    assert {warning.filename for warning in caught} == {__file__}


def test_the_modules_import_each_other_in_no_circle():
    imports = {}
    for path in Path(sdgle.__file__).parent.glob("*.py"):
        relative = [node for node in ast.walk(ast.parse(path.read_text())) if getattr(node, "level", 0)]
        imports[path.stem] = {node.module or alias.name for node in relative for alias in node.names}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("data") < order.index("model") < order.index("simulation")
