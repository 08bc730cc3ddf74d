"""Runs the README's commands on a small trajectory. Those of scripts/ are run by .ci/run."""

import os
import re
import subprocess
from pathlib import Path

import nbclient
import nbformat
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


def test_the_python_works(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (script,) = blocks(root / "README.md", "python")
    names = {}
    exec(script, names)
    true = names["well"].rate()
    # The data holds half of its transitions in this direction, and the rate's own run about 1,600.
    error = (2 / (64 * 2000 * names["well"].dt * true) + 1 / 1600) ** 0.5
    assert names["rate"]["value"] == pytest.approx(true, rel=4.5 * error)
    assert (tmp_path / "free_energy.png").exists()


def test_the_notebook_draws_the_pictures_that_it_holds(root, tmp_path):
    def pictures():
        return [sum("image/png" in out.get("data", ()) for out in cell.get("outputs", ())) for cell in notebook.cells]

    notebook = nbformat.read(root / "docs/tour.ipynb", as_version=4)
    stored = pictures()
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures() == stored
    assert sum(stored) > 0


def test_every_link_leads_somewhere(root):
    for page in [root / "README.md", *root.glob("docs/*.md")]:
        for file, section in re.findall(r"\]\((?!http)([^)# ]*)#?([^) ]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if section:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                assert section in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings], page.name
