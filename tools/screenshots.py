"""Headless Chromium, for the pages' tests and for the manual's pictures: python -m tools.screenshots"""

import io
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

DOCS = Path(__file__).parents[1] / "docs"
SAID, SNR_DB = "navigate home", 10
OFFLINE = ("gpu", "quic", "background-networking", "component-update", "sync")


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium(microphone: Path | None = None) -> Iterator[Browser]:
    """`microphone` is a WAV file, which a page that opens the microphone hears over and over."""
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in OFFLINE)]
        if microphone:
            flags += [
                "--use-fake-device-for-media-stream",
                f"--use-file-for-fake-audio-capture={microphone}",
            ]
        with playwright.chromium.launch(executable_path=find_chromium(), args=flags) as browser:
            yield browser


def main() -> None:
    save("playground.png", playground())
    save("inspect.png", inspection())


def save(name: str, screenshot: bytes) -> None:
    from PIL import Image

    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    picture.quantize(256, Image.Quantize.MEDIANCUT, kmeans=3).save(DOCS / name, optimize=True)
    print(f"Wrote {DOCS / name}: {(DOCS / name).stat().st_size // 1000} KB")


def playground() -> bytes:
    """Its own synthetic samples, through the microphone."""
    import numpy as np

    from edge_asr.io.audio import write_wav
    from edge_asr_cli.playground import sounds
    from edge_asr_cli.playground.api import make_server
    from edge_asr_cli.playground.workshop import Workshop

    temperature, window, lights, music, *_ = sounds.sample_texts()
    said = [
        sounds.sample(text, 16000, False) for text in (music, lights, sounds.NO_COMMAND, window, temperature)
    ]
    with tempfile.TemporaryDirectory() as folder, make_server(Workshop(), 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        write_wav(Path(folder, "said.wav"), np.concatenate(said), 16000)
        with chromium(Path(folder, "said.wav")) as browser:
            page = browser.new_page(viewport={"width": 1440, "height": 840}, permissions=["microphone"])
            page.set_default_timeout(120_000)
            page.goto(server.url)
            page.click("#measure")
            page.get_by_text("Measured on").wait_for()
            page.locator("#painted > div", has_text="// Climate").evaluate(
                "line => editor.scrollTo(0, line.offsetTop - 6)"
            )
            # The page stops hearing at the last result, so that the picture does not depend on this machine's speed.
            page.evaluate(
                """async (last) => {
                    const { Listener } = await import("/listener.js");
                    const hear = Listener.prototype.hear;
                    Listener.prototype.hear = function (pcm) {
                        if (!document.querySelector(".said")?.textContent.includes(last)) hear.call(this, pcm);
                    };
                }""",
                temperature,
            )
            page.click("#microphone")
            page.locator(".said", has_text=temperature).wait_for()
            screenshot = page.screenshot(animations="disabled", full_page=True)
        server.shutdown()
    return screenshot


def inspection() -> bytes:
    """Of a synthetic command in synthetic road noise."""
    from edge_asr import grammar_from_commands, load_model
    from edge_asr.corpus import read_corpus
    from edge_asr_cli.demo_corpus import CORPUS
    from edge_asr_cli.evaluation.conditions import ROAD, conditions_of
    from edge_asr_cli.inspection.page import write_inspection
    from edge_asr_cli.inspection.recording import inspect_recording
    from edge_asr_cli.target import Target
    from edge_asr_export import build_image

    utterances = read_corpus(CORPUS, "test")
    image = build_image(
        load_model("phones-en-v2"), grammar_from_commands(sorted({u.text for u in utterances}))
    )
    speech = next(u for u in utterances if u.text == SAID).read(image.rate)
    pcm = conditions_of([ROAD], [SNR_DB], image.rate)[1].play(speech, 0)
    subject = (
        f"phones-en-v2 with ten typed commands, on synthetic speech in synthetic road noise at {SNR_DB} dB"
    )
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        path = Path(folder, "inspect.html")
        write_inspection(path, inspect_recording(Target("phones-en-v2"), image, pcm), subject)
        page = browser.new_page(viewport={"width": 900, "height": 600})
        page.goto(path.as_uri())
        page.add_style_tag(
            content=".pair, footer, .heading { display: none } main { padding: 8px; gap: 8px }"
        )
        return page.locator("main").screenshot()


if __name__ == "__main__":
    main()
