"""The notices, the tags, the bill of materials and the version."""

import hashlib
import json
import re
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from edge_asr import grammar_from_commands, load_model
from edge_asr.model.storage import shipped_models
from edge_asr_cli.main import app
from edge_asr_export import build_image, write_export
from edge_asr_export.compliance import credits, shipped_origin
from firmware.rig import needs, run, small_image
from firmware_sim.native.sources import PROJECT, RUNTIME, version

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def folder(phones, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shipped")
    write_export(build_image(phones, grammar_from_commands(["lights on"])), folder)
    return folder


def test_an_export_gives_the_credit_that_its_model_owes(folder):
    notices = (folder / "NOTICES.md").read_text()
    assert all(word in notices for word in ("`phones-en`", "Panayotov", "Warden", "CC-BY-4.0.html"))
    assert (folder / "LICENSES/Apache-2.0.txt").read_text() == (ROOT / "LICENSE").read_text()
    assert "Carnegie Mellon University.  All rights" in (folder / "LICENSES/CMU-dictionary.txt").read_text()
    for path in (*folder.rglob("*.[ch]"), folder / "CMakeLists.txt"):
        assert "SPDX-License-Identifier: Apache-2.0" in path.read_text().splitlines()[0], path


def test_the_bill_of_materials_matches_the_files(folder):
    bill = json.loads((folder / "bom.cdx.json").read_text())
    runtime, model, *data = bill["components"]
    assert {f"runtime/{path.name}" for path in RUNTIME.glob("*.[ch]")} < {
        c["name"] for c in runtime["components"]
    }
    for part in (model, *runtime["components"]):
        assert (
            part["hashes"][0]["content"] == hashlib.sha256((folder / part["name"]).read_bytes()).hexdigest()
        )
    assert bill["dependencies"][1]["dependsOn"] == [part["bom-ref"] for part in data] != []


def test_a_users_own_model_is_not_given_our_licence(tmp_path):
    write_export(small_image(), tmp_path)
    assert "LicenseRef-Model" in (tmp_path / "model.c").read_text().splitlines()[0]
    assert "LibriSpeech" not in (tmp_path / "NOTICES.md").read_text()


@pytest.mark.parametrize("name", shipped_models())
def test_a_shipped_model_is_known_even_when_adapted_and_its_sources_are_in_the_manual(name):
    model = load_model(name)
    adapted = replace(model, gaussians=replace(model.gaussians, means=model.gaussians.means * 1.1))
    assert shipped_origin(build_image(adapted, grammar_from_commands(model.words or ["go"]))) == name
    manual = "".join(path.read_text() for path in (ROOT / "docs").rglob("*.md")).lower()
    assert [source for source in credits(name) if source.lower() not in manual] == []


@needs("cc")
def test_the_version_is_the_same_everywhere(tmp_path, capsys):
    assert tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"] == version()
    assert re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[1] == version()
    app(["--version"], standalone_mode=False)
    assert capsys.readouterr().out == f"edge-asr {version()}\n"
    (tmp_path / "v.c").write_text(
        '#include <stdio.h>\n#include "edge_asr.h"\nint main(void) { return !printf("%s %d.%d.%d", easr_version(),'
        " EASR_VERSION_MAJOR, EASR_VERSION_MINOR, EASR_VERSION_PATCH); }"
    )
    run("cc", "-I", RUNTIME, tmp_path / "v.c", *RUNTIME.glob("*.c"), "-o", tmp_path / "v")
    assert run(tmp_path / "v") == f"{version()} {version()}"


@needs("cppcheck")
def test_every_misra_finding_is_a_listed_deviation(tmp_path):
    rows = re.findall(r"^\| ([\d., ]+) \|", (PROJECT / "MISRA.md").read_text(), re.M)
    listed = {rule for row in rows for rule in row.split(", ")}
    sources = shutil.copytree(RUNTIME, tmp_path / "runtime").glob("easr_*.c")
    options = [
        "-q",
        "--addon=misra",
        "--std=c99",
        "--platform=unix32",
        "-DEASR_PORTABLE",
        "--template={id} {code}",
    ]
    report = run("cppcheck", *options, *(path for path in sources if "tuned" not in path.name))
    findings = [line.split(" ", 1) for line in report.splitlines() if line.strip(" ^")]
    assert len(findings) > 100, "the add-on must have run"
    assert [(rule, code) for rule, code in findings if rule.removeprefix("misra-c2012-") not in listed] == []
    assert [
        code
        for rule, code in findings
        if rule.endswith("-17.7") and not re.match(r" *mem(cpy|move|set)", code)
    ] == []
