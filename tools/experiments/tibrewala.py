"""Tibrewala & Hermansky's Tables 1 to 3 and Figure 4, on eight commands, trained clean.

Each test noise is scaled until the full-band hybrid gets about a quarter of the words wrong.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from edge_asr import Model
from edge_asr.arrays import Pcm
from edge_asr.model.bands import corrupted_bands, without_bands
from edge_asr.model.projection import Layer
from edge_asr.scoring.errors import ErrorRate

from .gmm_bench import COMMANDS, Bench, Session, Test, fewer, heading, row, run

BAND_LIMITED = ("car_volvo", "car_60mph", "tank", "factory", "babble", "pink", "kitchen")
BROAD = ("white", "hfchannel")
BASELINE_PERCENT = 25.0
SNR_RANGE_DB, HALVINGS = (-10.0, 38.0), 5
ONE_TRAINING_SPEAKER_IN, ONE_TEST_SPEAKER_IN = 3, 4
FULL_BAND = {"bands": 1, "plp_order": 8, "width": 256}
MODES = ("off", "mean", "mean+variance")
CAR_SETS = ("words.clean", "words.car10", "words.car5")


def band_alone(model: Model, band: int) -> Model:
    """A hybrid that decodes with one band's MLP, counted from 0."""

    def own(layer: Layer) -> slice:
        return slice(band * layer.outputs // layer.groups, (band + 1) * layer.outputs // layer.groups)

    entry, outputs = model.projection.layers[:2]
    columns = entry.weights.shape[2]
    weights = np.pad(
        entry.weights[own(entry)], ((0, 0), (0, 0), (band * columns, entry.inputs - (band + 1) * columns))
    )
    layers = (
        replace(entry, weights=weights, bias=entry.bias[own(entry)], groups=1),
        replace(outputs, weights=outputs.weights[own(outputs)], bias=outputs.bias[own(outputs)], groups=1),
    )
    return replace(model, projection=replace(model.projection, layers=layers))


def without_corrupted(model: Model, session: Session) -> Model:
    """The session's first utterance decides."""
    return without_bands(model, corrupted_bands(model, session[0][1]))


def scaled(clean: Test, noise: Pcm, baseline: Model) -> tuple[float, Test, ErrorRate]:
    (low, high), tried = SNR_RANGE_DB, []
    for _ in range(HALVINGS):
        test = clean.in_noise([noise], middle := (low + high) / 2)
        tried.append((middle, test, rate := test.errors(baseline)))
        low, high = (middle, high) if rate.percent > BASELINE_PERCENT else (low, middle)
    return min(tried, key=lambda trial: abs(trial[2].percent - BASELINE_PERCENT))


def hybrid(bench: Bench, **tables: Any) -> Model:
    corpus = bench.some_commands(ONE_TRAINING_SPEAKER_IN)
    return bench.model([corpus], "multiband-paper", calibration_utterances=40, **tables)


def noises(bench: Bench) -> None:
    full, multi = hybrid(bench, multiband=FULL_BAND), hybrid(bench)
    # The normalizer works on mel cepstra: PLP comes after the front end, which holds the running state.
    cepstral = [
        hybrid(bench, multiband=FULL_BAND | {"plp_order": 0}, front_end={"normalization": own})
        for own in ({"mode": mode, "cepstra": 9, "variance_floor": 0.5} for mode in MODES)
    ]
    clean = bench.test("words.clean", ONE_TEST_SPEAKER_IN)
    merged, alone, normalized = {}, {}, {}
    for name in ("clean", *BAND_LIMITED, *BROAD):
        snr_db, test, rate = (
            (None, clean, clean.errors(full)) if name == "clean" else scaled(clean, bench.noise(name), full)
        )
        merged[name] = (
            "" if snr_db is None else f"{snr_db:g}",
            rate,
            test.errors(multi),
            test.errors(multi, without_corrupted),
        )
        alone[name] = [f"{test.errors(band_alone(multi, band)).percent:.0f}" for band in range(7)]
        normalized[name] = [test.errors(model) for model in cepstral]

    heading("noise", "SNR, dB", "full band", "multi-band", "fewer errors", "corrupted bands left out")
    for name, (snr, before, after, dropped) in merged.items():
        row(name, snr, before, after, fewer([before], [after]), dropped)
    for title, names in (("band-limited", BAND_LIMITED), ("broad", BROAD)):
        row(
            f"all {title}",
            "",
            "",
            "",
            fewer([merged[n][1] for n in names], [merged[n][2] for n in names]),
            "",
        )
    heading("noise", *(f"B{band}" for band in range(1, 8)))
    for name, cells in alone.items():
        row(name, *cells)
    heading("noise", *MODES)
    for name, rates in normalized.items():
        row(name, *rates)
    columns = list(zip(*(normalized[name] for name in (*BAND_LIMITED, *BROAD)), strict=True))
    row("fewer errors in noise", "", *(fewer(columns[0], column) for column in columns[1:]))


def cars(bench: Bench) -> None:
    tests = [bench.test(name) for name in CAR_SETS]
    heading("the paper's form, float", *CAR_SETS)
    for title, model in (("full band", hybrid(bench, multiband=FULL_BAND)), ("multi-band", hybrid(bench))):
        row(title, *(test.errors(model) for test in tests))


def device(bench: Bench) -> None:
    heading("trained clean, integer engine", *CAR_SETS)
    for title, recipe in (("default GMM", None), ("multiband", "multiband")):
        model = bench.model(["speech_commands"], recipe, units=COMMANDS)
        row(title, *(bench.on_device(model, name) for name in CAR_SETS))


if __name__ == "__main__":
    run(__doc__, {"device": device, "cars": cars, "noises": noises})
