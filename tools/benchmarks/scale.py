"""How training and export grow with their input, and how soon input past a limit is refused. Linux only."""

import argparse
import json
import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge_asr import Lexicon, load_model
from edge_asr.graph.spelling import Speller
from edge_asr.model.storage import newest
from edge_asr.training.augment.mixing import Mixer
from edge_asr.training.data.inventory import sayable
from edge_asr.training.data.shards import make_shards, read_clips
from edge_asr.training.gmm.observations import Observed, observe_all
from edge_asr.training.gmm.passes import realign_all
from edge_asr.training.gmm.statistics import reestimate
from edge_asr.training.jobs.workers import Workers
from edge_asr.training.recipe import GmmOptions

from .costs import measure

HOURS = (12, 120)
COMMANDS = (1000, 10_000)
CLI = ("-m", "edge_asr_cli")
RUNAWAYS = {
    "an exponential grammar": "public <r0> = "
    + "".join(f"<r{n}> <r{n}>; <r{n}> = " for n in range(1, 40))
    + "go;",
    "exponentially many overlaps": "public <r> = (a | b)* a" + " (a | b)" * 40 + ";",
    "left recursion": "public <r> = <r> up | go;",
    "100,000 nested brackets": "public <r> = " + "(" * 100_000 + "go" + ")" * 100_000 + ";",
}


def one_pass(model_name: str, corpus: Path, folder: Path, hours: float) -> dict[str, float]:
    """Align, gather and re-estimate. The corpus is read over and over until it lasts `hours`.

    Every reading has utterances and alignments of its own, and shares the features cached on disk.
    """

    model, workers = load_model(model_name), Workers(1)
    mel, speller = model.front_end.mel, Speller(model.units, Lexicon.load())

    def endless(scratch: Path) -> Iterator[Observed]:
        while True:
            shards = make_shards(
                sayable(read_clips([corpus]), speller), mel, folder, workers, folder / "scale"
            )
            for own in observe_all(model, Mixer(mel, []), GmmOptions(), 0, shards, workers):
                yield replace(own, shard=replace(own.shard, scratch=scratch))

    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        observed: list[Observed] = []
        steps = 0
        for own in endless(Path(scratch)):
            observed.append(replace(own, shard=replace(own.shard, number=len(observed))))
            if (steps := steps + int(own.first[-1])) * model.step_seconds >= 3600 * hours:
                break
        realign_all(model, speller, observed[:1], workers, "")  # loads the compiled code
        began = time.process_time()
        reestimate(model.gaussians, realign_all(model, speller, observed, workers, "")[0])
        cpu = time.process_time() - began
    utterances = sum(len(own.shard.clips) for own in observed)
    return {"hours": steps * model.step_seconds / 3600, "utterances": utterances, "cpu": cpu}


def write_commands(corpus: Path, folder: Path) -> None:
    """Different runs of two to four words from the transcripts, which share less than real commands do."""

    lexicon, rng, clips = Lexicon.load(), np.random.default_rng(0), read_clips([corpus])
    commands: dict[str, None] = {}
    for number in rng.integers(len(clips), size=10 * max(COMMANDS)):
        words = clips[number].words
        run = words[rng.integers(len(words)) :][: rng.integers(2, 5)]
        if len(commands) < max(COMMANDS) and len(run) > 1 and all(word in lexicon for word in run):
            commands[" ".join(run)] = None
    if len(commands) < max(COMMANDS):
        raise SystemExit(f"{corpus}: has too little text for {max(COMMANDS)} commands.")
    for count in COMMANDS:
        (folder / f"{count}.txt").write_text("\n".join(list(commands)[:count]), encoding="utf-8")


def training(arguments: argparse.Namespace, folder: Path) -> None:
    work = arguments.work or folder
    child = ("-m", __spec__.name, arguments.gmm, arguments.corpus, "--work", work, "--hours")
    measure(*child, 0.1)  # fills the cache
    print("| hours | utterances | CPU seconds a pass | peak memory, MB |\n| --- | --- | --- | --- |")
    figures = []
    for hours in HOURS:
        cost = measure(*child, hours)
        own = json.loads(cost.output)
        figures.append((own["cpu"], cost.megabytes))
        print(
            f"| {own['hours']:.1f} | {own['utterances']:,} | {own['cpu']:.1f} | {cost.megabytes:.0f} |",
            flush=True,
        )
    print(
        "| ratio | | {:.1f} | {:.2f} |\n".format(
            *(large / small for small, large in zip(*figures, strict=True))
        )
    )


def export(arguments: argparse.Namespace, folder: Path) -> None:
    measure("-m", __spec__.name, arguments.gmm, arguments.corpus, "--work", folder, "--commands")
    measure(*CLI, "export", arguments.exported, "-o", folder / "warm")  # fills numba's cache
    print(
        "| commands | CPU seconds | seconds | peak memory, MB | image, KiB |\n| --- | --- | --- | --- | --- |"
    )
    seconds = []
    for count in COMMANDS:
        output = folder / f"export-{count}"
        cost = measure(*CLI, "export", arguments.exported, "--grammar", folder / f"{count}.txt", "-o", output)
        kib = (output / "model.bin").stat().st_size >> 10
        seconds.append(cost.cpu)
        print(
            f"| {count:,} | {cost.cpu:.1f} | {cost.wall:.1f} | {cost.megabytes:.0f} | {kib:,} |", flush=True
        )
    print(f"| ratio | {seconds[1] / seconds[0]:.1f} | | | |\n")


def refusals(arguments: argparse.Namespace, folder: Path) -> None:
    cases: dict[str, tuple[object, ...]] = {}
    for number, (name, rules) in enumerate(RUNAWAYS.items()):
        (folder / f"{number}.jsgf").write_text(f"#JSGF V1.0;\ngrammar runaway;\n{rules}\n")
        cases[name] = (arguments.exported, "--grammar", folder / f"{number}.jsgf")
    header = json.dumps({"stay": {"dtype": "F32", "shape": [1 << 31], "data_offsets": [0, 1 << 33]}}).encode()
    for name, size in (("a model that claims 8 GiB", 0), ("a model that is 8 GiB long", 1 << 33)):
        (path := folder / f"{size}.safetensors").write_bytes(len(header).to_bytes(8, "little") + header)
        os.truncate(path, 8 + len(header) + size)
        cases[name] = (path,)
    print("| input | CPU seconds | peak memory, MB |\n| --- | --- | --- |")
    for name, case in cases.items():
        cost = measure(*CLI, "export", *case, "-o", folder / "refused", status=2)
        print(f"| {name} | {cost.cpu:.1f} | {cost.megabytes:.0f} |", flush=True)


def main() -> None:
    tables = {"training": training, "export": export, "refusals": refusals}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gmm", help="a phone GMM, to train on from")
    parser.add_argument("corpus", type=Path, help="transcribed sentences, such as LibriSpeech")
    parser.add_argument("--exported", default=newest("phones-en"), help="the model to export")
    parser.add_argument("--work", type=Path, help="keep the features here, and use them again")
    parser.add_argument("--only", nargs="+", choices=list(tables))
    parser.add_argument("--hours", type=float, help=argparse.SUPPRESS)  # these two are for the children
    parser.add_argument("--commands", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.work:
        arguments.work.mkdir(parents=True, exist_ok=True)
    if arguments.hours:
        print(json.dumps(one_pass(arguments.gmm, arguments.corpus, arguments.work, arguments.hours)))
    elif arguments.commands:
        write_commands(arguments.corpus, arguments.work)
    else:
        with tempfile.TemporaryDirectory() as folder:
            for name in arguments.only or tables:
                tables[name](arguments, Path(folder))


if __name__ == "__main__":
    main()
