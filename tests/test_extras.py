"""edge-asr is in no registry, so no hint may send pip there for it."""

import re
import shlex
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest

from edge_asr.extras import install_hint
from firmware_sim.native.toolchain import INSTALL

ROOT = Path(__file__).parents[1]
EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]


def names(requirements):
    return sorted(re.split("[<>=~]", requirement)[0] for requirement in requirements)


@pytest.mark.parametrize(
    ("extra", "hint"),
    [*((extra, install_hint(extra)) for extra in EXTRAS if extra != "dev"), ("firmware", INSTALL)],
)
def test_a_hint_installs_the_extras_packages_into_this_python(extra, hint):
    if extra not in metadata.metadata("edge-asr").get_all("Provides-Extra"):
        pytest.skip("edge-asr was installed before it had this extra")
    command = shlex.split(hint.partition("run: ")[2])
    assert command[:4] == [sys.executable, "-m", "pip", "install"]
    assert names(command[4:]) == names(EXTRAS[extra])


def test_sources_that_are_not_installed_point_to_the_clone(monkeypatch):
    monkeypatch.setattr(metadata, "requires", lambda _: metadata.distribution("no such package"))
    assert re.search(r"in a clone .* -m pip install '\.\[mic\]'$", install_hint("mic"))


def test_no_page_or_message_installs_edge_asr_by_name():
    folders = ("docs", "edge_asr", "export", "firmware_sim", "tools")
    files = [
        path
        for name in folders
        for path in (ROOT / name).rglob("*")
        if path.suffix in (".md", ".py", ".html")
    ]
    by_name = re.compile(r"pip install\W+edge.asr")
    assert [path for path in [ROOT / "README.md", *files] if by_name.search(path.read_text())] == []
