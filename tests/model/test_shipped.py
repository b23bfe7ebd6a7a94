"""Guards on the shipped models: their weights, their budgets, and how well they hear."""

import hashlib
from itertools import groupby

import numpy as np
import pytest

from edge_asr import grammar_from_commands, load_model, load_recipe, read_audio
from edge_asr.corpus.noise import SteadyNoise
from edge_asr.model.storage import SHIPPED, shipped_models
from edge_asr_cli.budgets import MODEL_BUDGETS, budget_of
from edge_asr_export import build_image
from firmware.rig import needs_board
from firmware_sim import Device

RATE = 16000
RELEASED = {
    "phones-en": "ec19fd0c1e5254d0ef28690b2d90f503620b2fa80772e071f0ff5c68db1582d3",
    "words-en": "b72336c7478ab927ad0eb8d4b1eadf1ba1de203dc2acc07bb441128d4dc6ed6c",
}
# What each model gets right on the integer engine. A count may rise with a better model, and never fall.
DEMO_TAKES_RIGHT = {"phones-en": 97, "phones-en-v2": 104}  # of 120, at the defaults
REAL_CLIPS_RIGHT = {  # of 200, in quiet and in a car at 5 dB, with no adaptation and no rejection
    ("words-en", "words"): (198, 189),
    ("phones-en", "digits"): (190, 178),
    ("phones-en-v2", "typed"): (187, 160),
    ("phones-en-v2", "digits"): (190, 174),
    ("phones-en-v2", "names"): (196, 191),
}
WORDS = ["yes", "no", "up", "down", "left", "right", "go", "stop"]
DIGITS = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_keeps_its_weights(name):
    assert hashlib.sha256((SHIPPED / f"{name}.safetensors").read_bytes()).hexdigest() == RELEASED[name]


@pytest.mark.parametrize("name", shipped_models())
def test_a_shipped_model_has_the_settings_of_its_recipe(name):
    model, recipe = load_model(name), load_recipe(name).settled(refit=False)
    for table in ("front_end", "search", "endpoint", "adaptation"):
        assert getattr(model, table) == getattr(recipe, table)
    assert model.confidence.threshold == pytest.approx(1 - recipe.sensitivity)
    assert model.projection.layers[0].outputs == recipe.network.width
    assert tuple(layer.dilation for layer in model.projection.layers[1:-1:2]) == recipe.network.dilations


@needs_board
@pytest.mark.parametrize("name", shipped_models())
def test_a_shipped_model_keeps_to_its_budget(name):
    budget = budget_of(build_image(load_model(name)))
    spent = (
        budget.flash_bytes / 1024,
        budget.ram_bytes / 1024,
        budget.instructions_per_second / 1e6,
        budget.latency_ms,
    )
    assert budget.measured and budget.adaptations
    assert np.less_equal(spent, MODEL_BUDGETS[name]).all(), spent


@pytest.mark.parametrize("name", [name for name in shipped_models() if load_model(name).spelled])
def test_a_phone_model_hears_the_demos_takes(name, voices):
    device = Device(build_image(load_model(name), grammar_from_commands(sorted(dict(voices[0])))))
    accepted = []
    for drive in voices:
        device.reset()
        for text, pcm in drive:
            if (result := device.recognize(pcm)).accepted:
                accepted.append(result.text == text)
    right, wrong = accepted.count(True), accepted.count(False)
    assert right >= DEMO_TAKES_RIGHT[name] and not wrong, (right, wrong)


def real_clips(shared, task):
    """Two hundred (speaker, text, samples) of a yardstick task, spread evenly, and sorted by speaker."""
    pack = {"digits": "fsdd.flac", "names": "names.opus"}.get(task, "speech_commands_testing.opus")
    pack, rows = shared / "data/packs" / pack, []
    rate = 8000 if task == "digits" else RATE
    for start, length, path in map(str.split, pack.with_suffix(".tsv").read_text().splitlines()):
        *_, folder, file = path.split("/")
        text = (
            DIGITS[int(file[0])]
            if task == "digits"
            else folder.replace("_", " ").replace("snowboy", "snow boy")
        )
        speaker = path if task == "names" else file.split("_")[task == "digits"]
        if task in ("digits", "names") or text in WORDS or (task == "typed" and text in ("on", "off")):
            rows.append((speaker, text, int(start) / rate, (int(start) + int(length)) / rate))
    chosen = sorted(rows[n] for n in np.linspace(0, len(rows) - 1, 200).astype(int))
    return [
        (speaker, text, read_audio(pack, RATE, start=start, end=end)) for speaker, text, start, end in chosen
    ]


@pytest.mark.parametrize(("name", "task"), REAL_CLIPS_RIGHT)
def test_a_shipped_model_hears_real_people(shared, name, task):
    image = build_image(load_model(name), shared / f"yardstick/grammars/{task}.jsgf")
    device, clips, rng = (
        Device(image, adapt=False, reject=False),
        real_clips(shared, task),
        np.random.default_rng(0),
    )
    car, counts = SteadyNoise(read_audio(shared / "data/noise/test/car_60mph.flac", RATE), RATE), []
    for condition in (lambda pcm: pcm, lambda pcm: car.mix(pcm, 5, rng)):
        counts.append(0)
        for _, own in groupby(clips, lambda clip: clip[0]):
            device.reset()
            counts[-1] += sum(device.recognize(condition(pcm)).text == text for _, text, pcm in own)
    assert np.greater_equal(counts, REAL_CLIPS_RIGHT[name, task]).all(), counts


def test_every_shipped_model_is_guarded_on_real_speech():
    assert {name for name, _ in REAL_CLIPS_RIGHT} == set(shipped_models())
