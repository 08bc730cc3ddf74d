"""Runs the README's commands on a small trajectory. Those of scripts/ are run by .ci/run."""

import os
import re
import subprocess
from pathlib import Path

import pytest

import sdgle


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.fixture(scope="module")
def folder(root, tmp_path_factory):
    """Holds a COLVAR like a user's: alanine's two dihedrals, from the model that comes with the project."""
    folder = tmp_path_factory.mktemp("readme")
    (folder / "experiments").symlink_to(root / "experiments")
    shell("sdgle simulate experiments/alanine/sd.sdgle --time 500 --replicas 16 --every 1 -o COLVAR", folder)
    return folder


def shell(script, folder):
    path = f"{Path(sdgle.__file__).parent / 'bin'}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", script], cwd=folder, env=os.environ | {"PATH": path}, check=True)


def test_the_commands_work(root, folder):
    scripts = [block for block in blocks(root / "README.md", "sh") if block.startswith("sdgle ")]
    assert scripts
    for script in scripts:
        # Only the amount of work differs from what is printed.
        shell(script.replace("sdgle fit ", "sdgle fit --effort 0.05 "), folder)
    assert (folder / "check/report.html").exists()


@pytest.mark.filterwarnings("ignore::sdgle.DataWarning")
def test_the_python_works(root, oscillator):
    (script,) = blocks(root / "README.md", "python")
    names = {"q": oscillator.simulate(time=500, replicas=16, every=1).positions}
    exec(script.replace("kT=1.0", "kT=1.0, effort=0.05"), names)
    assert names["run"].positions.shape == (100, 1000, 1)


def test_every_link_leads_somewhere(root):
    for page in [root / "README.md", *root.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)# ]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
