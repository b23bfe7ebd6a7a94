"""Both pages in headless Chromium, and a hostile name in everything that is written."""

import base64
import io
import json
import re
import runpy
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from edge_asr import read_audio
from edge_asr.io.audio import write_wav
from edge_asr_cli import budgets
from edge_asr_cli.pages.media import LOUDNESS, heat_map_url
from firmware_sim import Image

HOSTILE = '*/ "; <script>'
COMMAND = f"{HOSTILE} home"  # said as "script home"


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    tools = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "screenshots.py"))
    if not tools["find_chromium"]():
        pytest.skip("needs Chromium on the PATH")
    with tools["chromium"]() as opened:
        yield opened


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it logs an error or asks for anything beside itself."""
    faults = []

    def open_page(path, width=1200, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith(("data:", path.as_uri())) or faults.append(r.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert faults == []


@pytest.fixture(autouse=True)
def estimated_budgets(monkeypatch):
    monkeypatch.setattr(budgets, "can_measure", lambda: False)  # the emulator has tests of its own


def sound_of(player):
    return soundfile.read(
        io.BytesIO(base64.b64decode(player.get_attribute("src").split(",")[1])), dtype="int16"
    )[0]


def assert_plays(player):
    seconds = player.evaluate("async audio => { await audio.play(); audio.pause(); return audio.duration }")
    assert seconds == pytest.approx(len(sound_of(player)) / 16000, abs=0.01)


def assert_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_report_draws_its_figures(cli, exported, clips, tmp_path, visit):
    rows = [line.split("\t") for line in (clips / "two.tsv").read_text().splitlines()[1:]]
    rows += [("cooler.wav", "liar", "warmer"), ("warmer.wav", "talker", "")]
    lines = ["audio\tspeaker\ttext", *(f"{clips / name}\t{speaker}\t{text}" for name, speaker, text in rows)]
    (tmp_path / "set.tsv").write_text("\n".join(lines))
    sweep = ("--noise", "road", "--snr", 10, -20, "--workers", 1, "--sensitivity", 0.9)
    outputs = ("--report", tmp_path / "report.html", "--results", tmp_path / "out.jsonl")
    run = cli("evaluate", exported, tmp_path / "set.tsv", *sweep, *outputs)
    results = [json.loads(line) for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    page = visit(tmp_path / "report.html")

    assert page.locator("#conditions tbody td:nth-child(2) b").all_inner_texts() == [
        f"{100 * row['wer']['count'] / row['wer']['total']:.1f}%" for row in run.rows
    ]
    # Read each dot's height off the chart's own axis.
    labels = page.locator("#snr text[text-anchor=end]").all()
    axis = [(float(label.get_attribute("y")), float(label.text_content()[:-1])) for label in labels[::-1]]
    for line, figures in ((".on", run.rows), (".off", [row["without_adaptation"] for row in run.rows])):
        heights = [float(dot.get_attribute("cy")) for dot in page.locator(f"#snr {line} circle").all()]
        drawn = np.interp(heights, *zip(*axis, strict=True))
        assert drawn == pytest.approx([row["wer"]["percent"] for row in figures[::-1]], abs=0.1)
    assert page.locator("#learning .on circle").count() == page.locator("#learning .off circle").count() == 3
    missed = np.mean([not result["right"] for result in results if result["said"]])
    assert f"sensitivity 0.90: {missed:.1%} missed" in page.locator("#tradeoff .chosen title").text_content()
    assert sum(int(cell or 0) for cell in page.locator("#confusions td").all_inner_texts()) == len(results)
    assert page.locator("#speakers tbody td").first.inner_text() == "liar"
    (budget,) = cli("budget", exported, "--estimate").rows
    assert f"{budget['flash_bytes'] / 1024:.1f} of 256 KiB" in page.locator("#budgets").inner_text()
    bar = page.locator("#budgets .stack").first
    filled = (
        sum(part.bounding_box()["width"] for part in bar.locator("span").all()) / bar.bounding_box()["width"]
    )
    assert filled == pytest.approx(budget["flash_bytes"] / 256 / 1024, abs=0.01)

    assert_plays(page.locator("#utterances audio").first)
    assert page.locator("#utterances audio").count() == len({r["audio"] for r in results if not r["right"]})
    assert_fits_a_phone(page)


def test_the_inspection_has_every_stage_on_one_time_axis(cli, exported, said, tmp_path, visit):
    pcm = np.concatenate([said["open window"], said["open window"][:6400]])
    pcm[-3200:-3180] = 32767
    write_wav(tmp_path / "clip.wav", pcm, 16000)
    options = ("--said", "close window", "--sensitivity", 0.95, "-o", tmp_path / "page.html")
    (row,) = cli("inspect", exported, tmp_path / "clip.wav", *options).rows
    page = visit(tmp_path / "page.html", color_scheme="dark")

    assert page.locator("h1").inner_text() == "It heard “open window”, not “close window”."
    lanes = {
        lane.get_attribute("id"): lane.locator(".plot").bounding_box() for lane in page.locator(".lane").all()
    }
    stages = "waveform levels noise subtracted features alignment intended endpoint confidence saturation"
    assert " ".join(lanes) == stages and len({(box["x"], box["width"]) for box in lanes.values()}) == 1

    def seconds(selector, edge):
        box, lane = page.locator(selector).last.bounding_box(), lanes["waveform"]
        return pytest.approx(
            (box["x"] + edge * box["width"] - lane["x"]) / lane["width"] * len(pcm) / 16000, abs=0.03
        )

    assert seconds("#time span:text-is('1 s')", 0.5) == 1
    for words in ("#alignment .word", "#endpoint .utterance"):
        assert seconds(f"{words} >> nth=0", 0) == row["start"]
    assert seconds("#alignment .word", 1) == row["end"]
    assert seconds("#saturation path >> nth=0", 0.5) == len(pcm) / 16000 - 0.2
    words = page.locator("#intended .word").all_inner_texts()
    assert [word for word in words if not word.startswith("(")] == ["close", "window"]
    sizes = page.locator(".plot img").evaluate_all("all => all.map(image => image.naturalHeight)")
    assert sizes == [Image.load(exported).bands] * 4
    assert "threshold 0.05" in page.locator("#confidence").inner_text()
    assert re.search(r"close window\s+said", page.locator("#candidates").inner_text())

    assert np.array_equal(sound_of(page.locator("audio")), read_audio(tmp_path / "clip.wav", 16000))
    assert_plays(page.locator("audio"))
    page.locator("#noise .plot").click()  # in its middle
    page.wait_for_selector("#playhead[data-time^='1.'], #playhead[data-time^='2.']")
    assert page.locator("audio").evaluate(
        "audio => audio.played.start(audio.played.length - 1)"
    ) == pytest.approx(len(pcm) / 32000, abs=0.05)
    assert_fits_a_phone(page)


def test_a_heat_map_has_time_across_and_low_channels_below():
    picture = pytest.importorskip("PIL.Image")
    url = heat_map_url(np.array([[9, 0], [0, 0], [0, 1]]), 0, 1, LOUDNESS)
    pixels = np.array(picture.open(io.BytesIO(base64.b64decode(url.split(",")[1]))).convert("L"))
    assert (pixels > 128).tolist() == [[False, False, True], [True, False, False]]


@pytest.fixture
def hostile(tmp_path, said, monkeypatch):
    """The name is a command's, a speaker's, a missing file's, and less its slash a recording's and a noise's."""
    monkeypatch.chdir(tmp_path)
    name = HOSTILE.replace("/", "") + ".wav"
    write_wav(tmp_path / name, said["call home"], 16000)
    Path("commands.txt").write_text(f"{COMMAND}\n")
    rows = [(name, f"{HOSTILE}\x01", f"{HOSTILE} away"), (f"]]>\x02{HOSTILE}.wav", "b", "script home")]
    Path("set.jsonl").write_text(
        "\n".join(json.dumps({"audio": a, "speaker": s, "text": t}) for a, s, t in rows)
    )
    return name


def test_a_hostile_name_stays_text_in_the_reports(cli, hostile, tmp_path, visit):
    options = ("--noise", hostile, "--snr", 30, "--workers", 1, "--no-reject", "--max-wer", 0)
    outputs = ("--report", "report.html", "--junit", "junit.xml", "--results", "out.jsonl")
    assert (
        cli("evaluate", "phones-en", "set.jsonl", "--grammar", "commands.txt", *options, *outputs).code == 2
    )
    # Without the pages' content policy, so that it is the escaping that is tested.
    page = visit(tmp_path / "report.html", bypass_csp=True)
    assert page.locator("script").count() == 0
    for part in ("header", "#speakers", "#utterances"):
        assert HOSTILE in page.locator(part).text_content()
    assert page.locator("#speakers td").first.get_attribute("title").startswith(HOSTILE)
    assert page.locator("#snr figcaption").text_content() == Path(hostile).stem

    root = ElementTree.parse("junit.xml").getroot()
    assert {element.tag for element in root.iter()} == {
        "testsuites",
        "testsuite",
        "testcase",
        "failure",
        "error",
        "system-out",
    }
    said = HOSTILE.removesuffix(" <script>")  # in a transcript, that is a transcriber's mark
    assert f"{hostile}: said {said} away; heard script home  → {COMMAND}" in root.findtext(".//system-out")
    assert root.find(".//testcase[error]").get("name") == f"]]>\ufffd{HOSTILE}.wav"
    assert json.loads(Path("out.jsonl").read_text().splitlines()[0])["intent"] == COMMAND

    options = (
        "--grammar",
        "commands.txt",
        "--said",
        f"</title>{HOSTILE}",
        "--sensitivity",
        1,
        "-o",
        "page.html",
    )
    assert cli("inspect", "phones-en", hostile, *options).code == 0
    page = visit(tmp_path / "page.html", bypass_csp=True)
    assert page.locator("script").count() == 1 and HOSTILE not in page.locator("script").text_content()
    assert HOSTILE in page.title() and HOSTILE in page.locator("h1").text_content()
    assert COMMAND in page.locator("#result").text_content()


def test_a_hostile_name_stays_data_in_an_export(cli, hostile):
    assert cli("export", "phones-en", "--grammar", "commands.txt", "-o", "out").code == 0
    texts = [path for path in Path("out").rglob("*.*") if path.suffix in (".c", ".h", ".csv", ".txt", ".md")]
    assert [path for path in texts if "<script" in path.read_text()] == []
    tables = [path.read_text() for path in texts if path.suffix == ".csv"]
    assert tables and all(re.fullmatch(r"[-\d,\n]*", table) for table in tables)
    subprocess.run("cc -Iruntime *.c runtime/*.c -o recognize", shell=True, cwd="out", check=True)
    printed = subprocess.run(["out/recognize", hostile], capture_output=True, text=True).stdout
    assert json.loads(printed)["intent"] == COMMAND
