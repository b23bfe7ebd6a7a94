"""The commands other than recognize and listen."""

import shutil
from dataclasses import replace

import numpy as np

from edge_asr import load_model
from edge_asr_export import build_image, write_export
from edge_asr_export.comparison import first_difference, record
from firmware_sim import Device, Image
from firmware_sim import format as fmt
from firmware_sim.image import pack


def test_export_writes_grammars_to_switch_between(cli, clips, tmp_path):
    (tmp_path / "answer.txt").write_text("yes\nno\ncooler\n")
    run = cli(
        "export",
        "phones-en",
        "--grammar",
        "car",
        "--grammar",
        tmp_path / "answer.txt",
        "-o",
        tmp_path / "out",
    )
    assert run.code == 0 and "none of its" in run.err
    assert Image.load(tmp_path / "out").grammars == ["car", "answer"]
    assert (
        cli("recognize", tmp_path / "out", clips / "cooler.wav", "--grammar", "answer").rows[0]["intent"]
        == "cooler"
    )


def test_export_refuses_what_cannot_fit_and_names_what_to_shrink(cli, tmp_path):
    run = cli("export", "words-en", "--max-flash", 50000, "-o", tmp_path / "out")
    assert run.code == 1 and "Shrink projection" in run.err and not (tmp_path / "out").exists()


def test_the_quantizer_reports_saturation(phones, caplog):
    biases = phones.gaussians.biases.copy()
    biases[3] = -1e9
    build_image(replace(phones, gaussians=replace(phones.gaussians, biases=biases)), "car")
    assert "of gaussian_costs" in caplog.text


def test_budget_adds_up_and_fails_past_a_limit(cli, exported, clips):
    run = cli("budget", exported, "--audio", clips / "cooler.wav")
    (budget,) = run.rows
    assert run.code == 0 and budget["measured"] and budget["adaptations"] == 1
    assert budget["flash_bytes"] == budget["flash"]["code"] + (exported / "model.bin").stat().st_size
    assert budget["ram_bytes"] == sum(budget["ram"].values())
    assert budget["instructions_per_second"] > 0 and budget["latency_ms"] > 0
    estimated = cli("budget", exported, "--estimate", "--max-ram", 1000, terminal=True)
    assert estimated.code == 1 and "RAM is about" in estimated.err
    assert (
        "instructions a second (estimate)" in estimated.out and "Instructions are not cycles" in estimated.out
    )


def test_verify_compares_every_engine(cli, exported, clips):
    run = cli("verify", exported, clips / "cooler.wav")
    assert run.code == 0 and [(row["engine"], row["equal"]) for row in run.rows] == [
        ("onnx", True),
        ("c", True),
        ("m4", True),
    ]


def test_verify_names_the_first_stage_and_frame_that_differ(exported, said):
    image = Image.load(exported)
    tables = {table.name: getattr(image.tables, table.name).copy() for table in fmt.TABLES}
    tables["outputs"][int(image.tables.layers[0, 0]) + 5, 1] += 7  # a bias of the second layer
    wanted, got = (
        record(Device(own), said["cooler"]) for own in (image, pack(vars(image.parameters), tables))
    )
    found = first_difference(wanted, got, image.stride, image.parameters.delay)
    assert (found.stage, found.frame) == ("layer 1", 1) and found.detail.startswith("value 5 is")

    changed = said["cooler"].copy()
    changed[160 * 30 + 300] += 9000  # a sample that frame 30 is the first to hold
    found = first_difference(wanted, record(Device(image), changed), image.stride, image.parameters.delay)
    assert (found.stage, found.frame) == ("levels", 30)


def test_verify_refuses_a_graph_of_another_export(cli, exported, clips, tmp_path):
    write_export(build_image(load_model("words-en")), tmp_path)
    shutil.copy(exported / "recognizer.onnx", tmp_path)
    assert cli("verify", tmp_path, clips / "cooler.wav", "--engine", "onnx").code == 2


def test_check_shows_a_grammar_and_a_corpus(cli, clips, tmp_path):
    (tmp_path / "names.txt").write_text("call Anne\ncall Ann\nhang up\n")
    grammar = cli("check", tmp_path / "names.txt", terminal=True)
    assert grammar.code == 0 and '"call ann" and "call anne"' in grammar.out and "3 intents" in grammar.out
    assert cli("check", clips / "two.tsv").rows[0]["speakers"] == {"0": 4, "1": 4}
    (tmp_path / "gone.tsv").write_text("audio\ttext\ngone.wav\thello\n")
    missing = cli("check", tmp_path / "gone.tsv", terminal=True)
    assert missing.code == 1 and "gone.wav" in missing.out


def test_enroll_and_adapt_write_models(cli, clips, tmp_path, phones):
    takes = [clips / "navigate home.wav"] * 3
    assert cli("enroll", "phones-en", "Heim", *takes, "-o", tmp_path / "enrolled").code == 0
    assert load_model(tmp_path / "enrolled").enrolled_words == ["heim"]
    run = cli("adapt", "phones-en", clips / "two.tsv", "-o", tmp_path / "adapted")
    assert run.code == 0 and run.rows[0]["held_out_speakers"] == 2 and run.rows[0]["after"]["words"] >= 8
    assert not run.rows[0]["gained"] and "Nothing was gained" in run.err
    assert not np.array_equal(load_model(tmp_path / "adapted").gaussians.means, phones.gaussians.means)
