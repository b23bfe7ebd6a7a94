"""The playground and the web export's example in real Chromium, with a recording as the microphone."""

import runpy
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import soundfile

from edge_asr import load_grammar, load_model
from edge_asr.grammar import sample_sentences
from edge_asr.io.audio import write_wav
from edge_asr_cli.playground import sounds
from edge_asr_cli.playground.workshop import Workshop
from edge_asr_cli.scenarios import load_scenarios, run_scenario
from edge_asr_export import build_image
from edge_asr_export.web import write_web_export
from firmware_sim import Device

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

RATE = 16000
SPOKEN = ("turn on the headlights", "open the passenger window")


def said(*texts):
    return np.concatenate([sounds.sample(text, RATE, False) for text in texts])


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    tools = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "screenshots.py"))
    if not tools["find_chromium"]():
        pytest.skip("needs Chromium on the PATH")
    microphone = tmp_path_factory.mktemp("microphone") / "speech.wav"
    write_wav(microphone, said(*SPOKEN), RATE)
    with tools["chromium"](microphone) as opened:
        yield opened


@pytest.fixture(scope="module")
def playground(serve):
    return serve(Workshop("phones-en")).url


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it throws, breaks its security policy or asks another host for anything."""
    faults = []

    def open_page(url, width=1300, microphone=True):
        permissions = ["microphone"] if microphone else []
        page = browser.new_page(
            viewport={"width": width, "height": 800}, permissions=permissions, reduced_motion="reduce"
        )
        page.set_default_timeout(60_000)
        page.on("console", lambda message: "status of 422" in message.text or faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
        page.goto(url)
        expect(page.locator("button").first).to_be_enabled()
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert faults == []


def download(page, button):
    with page.expect_download() as started:
        page.click(button)
    return Path(started.value.path())


def drop(page, name, content):
    transfer = page.evaluate_handle(
        """([name, bytes]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([Uint8Array.from(bytes, (letter) => letter.charCodeAt(0))], name));
            return transfer;
        }""",
        [name, content.decode("latin-1")],
    )
    page.dispatch_event("#stage", "drop", {"dataTransfer": transfer})


def wait_until_played(page, results):
    expect(page.locator(".result")).to_have_count(results)
    expect(page.locator("#status")).to_have_text("Ready")


def test_the_microphone_drives_the_car_by_keyboard_and_its_audio_stays_until_it_is_saved(
    visit, playground, tmp_path
):
    page = visit(playground)
    expect(page.locator("#confusions")).not_to_be_empty()
    page.evaluate(
        """() => {
            window.shown = [];
            new MutationObserver(() => shown.push(words.textContent)).observe(words, { childList: true });
        }"""
    )
    requests = []
    page.on("request", lambda request: request.method == "GET" or requests.append(request.url))
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    for text in SPOKEN:  # the recording goes round, so a busy machine that drops some audio only takes longer
        expect(page.locator(".result:not(.rejected)", has_text=text).first).to_be_visible()
    page.keyboard.press("Space")
    expect(page.locator("#status")).to_have_text("Ready")
    assert "openWindowside passenger" in page.locator(".meaning").all_text_contents()
    expect(page.locator("#car")).to_have_accessible_name(
        "The car from above. On or open: headlights, passenger window."
    )
    assert "open the passenger…" in page.evaluate("shown") and requests == []
    pixels = "c => c.getContext('2d').getImageData(0, 40, c.width, 60).data"
    assert page.locator("#spectrogram").evaluate(
        f"{pixels}.some((v, n) => n % 4 == 1 && v > 200)"
    )  # bright green

    page.click("#tab-grammar")
    page.keyboard.press("ArrowLeft")
    zipfile.ZipFile(download(page, "#get-scenarios")).extractall(tmp_path)
    scenarios = load_scenarios(tmp_path / "scenarios" / "scenarios.toml")
    assert len(scenarios) == page.locator(".result").count()
    test = runpy.run_path(str(tmp_path / "scenarios" / "test_voice.py"))["test_voice"]
    passed = []
    for scenario in scenarios:
        test(lambda model, own: run_scenario(model, own)[1] or passed.extend(own.expect), scenario)
    assert set(passed) >= set(SPOKEN)


def test_a_dropped_file_and_feedback_leave_the_simulators_profile(visit, playground, tmp_path):
    pcm = said("set the temperature to twenty three degrees", sounds.NO_COMMAND)
    write_wav(tmp_path / "drive.wav", pcm, RATE)
    page = visit(playground)
    drop(page, "drive.wav", (tmp_path / "drive.wav").read_bytes())
    wait_until_played(page, 2)
    device = Device(build_image(load_model("phones-en")))
    command, talk = device.listen(pcm)
    device.finish()
    expect(page.locator("#temperature")).to_have_text("23°C")
    expect(page.locator(".confidence")).to_have_text([f"{int(100 * r.confidence)}%" for r in (talk, command)])
    expect(page.locator(".rejected .why")).to_contain_text(talk.reason, ignore_case=True)
    page.click("#tab-voice")
    assert download(page, "#save-profile").read_bytes() == device.profile()

    row, before = page.locator(".result").last, page.inner_text("#learnt")
    row.get_by_text("Correct").click()
    page.keyboard.type("fly me to the moon\n")
    expect(row.get_by_role("alert")).to_contain_text("cannot say")
    row.get_by_role("textbox").fill("Set the temperature to 22 degrees")
    page.keyboard.press("Enter")
    expect(row.get_by_role("status")).to_have_text(
        "Corrected to “set the temperature to twenty two degrees”. Learnt."
    )
    expect(page.locator("#learnt")).not_to_have_text(before)
    row.get_by_text("Confirm").click()
    expect(row.get_by_role("status")).to_have_text("Confirmed. Learnt.")
    row.get_by_text("Correct").click()
    row.get_by_role("button", name="No command").click()
    expect(page.locator("#learnt")).to_have_text("Nothing learnt yet")  # each lesson replaced the one before


def test_editing_the_grammar_shows_its_faults_and_is_heard_at_once(visit, playground):
    page = visit(playground)
    rules = "grammar g;\npublic <call> = call (Anne | Ann | Zyxbrook) {who};\npublic <tune> = play <what>;\n"
    page.fill("#source", rules)
    expect(page.locator("#fault")).to_contain_text("Line 3There is no rule <what>.")
    expect(page.locator(".faulty")).to_have_text("public <tune> = play <what>;")
    page.reload()
    expect(page.locator("#source")).to_have_value(rules)
    page.fill("#source", rules + '<what> = "some music" {x="<img src=a>"};')
    page.fill("#wake", "hey car")
    expect(page.locator("#hint")).to_contain_text("hey car, play some music")
    expect(page.locator("#fault")).to_be_empty()
    expect(page.locator(".pair")).to_have_text("“call ann” and “call anne”")
    expect(page.locator(".guess")).to_have_text("zyxbrook")
    page.fill("#road", "3")
    page.click(".chip:has-text('play some music')")
    expect(page.locator(".meaning")).to_have_text("tunex <img src=a>")
    page.select_option("#model", "words-en")
    expect(page.locator("#wake")).to_have_attribute("aria-invalid", "true")
    page.fill("#wake", "")
    expect(page.locator("#summary")).to_have_text("8 intents · 0 slots · 8 words")


def test_voice_training_teaches_what_is_read_and_asks_about_the_rest(visit, playground):
    page = visit(playground)
    unsaid = "show the nearest charging point"  # it has the most sounds, so it is the first prompt
    page.fill("#source", "\n".join([*SPOKEN, unsaid]))
    expect(page.locator("#summary")).to_contain_text("3 intents")
    page.click("#tab-voice")
    page.click("#train")
    expect(page.locator("#training-note")).to_contain_text(f"That sounded like “{SPOKEN[1]}”")
    expect(page.locator("#prompt")).to_have_text(f"“{unsaid}”")
    expect(page.locator("#learnt")).to_have_text("Nothing learnt yet")
    page.click("#teach")
    expect(page.locator("#learnt")).to_contain_text(" sounds, from ")
    expect(page.locator("#training-step")).to_have_text("Sentence 4 of 9")  # the next two are the recording's
    page.click("#microphone")
    expect(page.locator("#training-note")).to_contain_text("It learnt from 3 sentences")
    page.click("#forget")
    expect(page.locator("#learnt")).to_have_text("Nothing learnt yet")


def test_at_phone_width_a_refused_microphone_has_advice_and_files_stand_in(visit, playground, tmp_path):
    page = visit(playground, width=340, microphone=False)
    page.click("#microphone")
    expect(page.locator("#sound-trouble")).to_contain_text("allow the microphone for this page")
    drop(page, "notes.txt", b"no audio")
    expect(page.locator("#sound-trouble")).to_contain_text("notes.txt: This browser cannot decode it.")
    soundfile.write(tmp_path / "call.flac", said("call the office"), RATE)
    page.fill("#sensitivity", "0")
    page.set_input_files("#file", tmp_path / "call.flac")
    expect(page.locator(".rejected .why")).to_contain_text("where this sensitivity asks for 100%")
    expect(page.locator("#callee")).to_have_text("No call")
    for tab in page.get_by_role("tab").all():
        tab.click()
        assert page.evaluate("document.documentElement.scrollWidth") == 340


def test_the_dashboard_acts_on_every_intent_of_car(visit, playground):
    commands = [vars(sentence) for sentence in sample_sentences(load_grammar("car"), 300)]
    screens = visit(playground).evaluate(
        """async (commands) => {
            const { act } = await import("/dashboard.js");
            return commands.map((command) => (act(command), document.getElementById("dashboard").textContent));
        }""",
        commands,
    )
    assert [
        screen for screen in screens if any(bad in screen for bad in ("No control", "undefined", "NaN"))
    ] == []


def test_the_exported_example_page_hears_the_microphone(visit, phones, tmp_path):
    class Files(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    write_web_export(build_image(phones), tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Files, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        page = visit(f"http://127.0.0.1:{server.server_port}/")
        page.click("button")
        expect(page.get_by_text("turn on the headlights → headlightsOn {}").first).to_be_visible()
        server.shutdown()
