"""`edge-asr demo`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from edge_asr_cli.output import describe, note, print_table

if TYPE_CHECKING:
    from edge_asr_cli.evaluation.sweep import Run
    from firmware_sim.native.budget import Budget

SHOWN = 5
HARDER_SNR_DB = 0
INSPECTED = "navigate home"
OUTPUTS = ("commands.txt", "command.wav", "noise", "trained.safetensors", "report.html", "inspect.html")


def demo(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to put what it makes.")] = Path(
        "edge-asr-demo"
    ),
) -> None:
    """Train, quantize, export and simulate, on bundled synthetic speech.

    Example: edge-asr demo
    """
    import edge_asr
    from edge_asr.config import require
    from edge_asr.corpus import read_corpus
    from edge_asr.corpus.noise import road_noise
    from edge_asr.io.atomic import write_atomically
    from edge_asr.io.audio import write_wav
    from edge_asr.training.jobs.workers import Workers
    from edge_asr_cli.demo_corpus import CORPUS, SNR_DB, TRAINING_CARS
    from edge_asr_cli.evaluation.conditions import conditions_of
    from edge_asr_cli.evaluation.listener import Listener
    from edge_asr_cli.evaluation.page import write_report
    from edge_asr_cli.evaluation.sweep import rows_of, sweep
    from edge_asr_cli.inspection.page import write_inspection
    from edge_asr_cli.inspection.recording import inspect_recording
    from edge_asr_cli.target import Target
    from edge_asr_export import build_image, write_export
    from firmware_sim.native.budget import estimate_budget

    phones = edge_asr.load_model("phones-en-v2")
    rate, commands, test_car = phones.rate, folder / "commands.txt", folder / "another-car.wav"
    require(
        test_car.exists() or not any((folder / name).exists() for name in OUTPUTS),
        f"{folder}: holds files that the demo would write over. Give it a new folder.",
    )
    for car in TRAINING_CARS:
        write_wav(folder / "noise" / f"road-{car}.wav", road_noise(20, rate, car), rate)
    write_wav(test_car, road_noise(20, rate, TRAINING_CARS.stop), rate)

    # One process throughout: on a first run, each further one would compile the same kernels again.
    note(
        "1/5 Training whole-word commands on the shipped network. A first run also compiles, which takes a minute."
    )
    words = edge_asr.train(CORPUS, noise=folder / "noise", base=phones, workers=1)
    edge_asr.save_model(words, folder / "trained.safetensors")

    note("2/5 Quantizing and exporting them, and the same commands typed for phones-en-v2.")
    write_atomically(commands, "".join(f"{command}\n" for command in words.words))
    images = {"trained": build_image(words), "typed": build_image(phones, commands)}
    for name, image in images.items():
        write_export(image, folder / name)

    note(
        f"3/5 Running the integer engine on unseen synthetic voices, in synthetic road noise at {SNR_DB} dB."
    )
    rows = rows_of(read_corpus(CORPUS, "test"))
    recorded, noisy, harder = conditions_of([str(test_car)], [SNR_DB, HARDER_SNR_DB], rate)
    trained, typed = (Listener.of(Target(str(folder / name))) for name in images)
    _show_run("trained", sweep(trained, rows, [noisy], Workers(1), compare=False).runs[0])
    evaluation = sweep(typed, rows, [recorded, noisy, harder], Workers(1))
    _show_run("typed", evaluation.runs[1])

    note(
        "4/5 Budgets on a Cortex-M4. Code size and instructions are estimates; `edge-asr budget` measures them."
    )
    budgets = {name: estimate_budget(image) for name, image in images.items()}
    _show_budgets(budgets)

    note("\n5/5 Writing the pages of `edge-asr evaluate` and `edge-asr inspect`, for the typed commands.")
    write_report(folder / "report.html", evaluation, "bundled synthetic speech", budgets["typed"], {})
    pcm = next(row for row in rows if row.utterance.text == INSPECTED).sound(noisy, rate)
    write_wav(folder / "command.wav", pcm, rate)
    probe = inspect_recording(Target("phones-en-v2"), images["typed"], pcm, INSPECTED)
    write_inspection(
        folder / "inspect.html", probe, "phones-en-v2 with commands.txt on command.wav, which is synthetic"
    )

    print(
        "\nOpen these in a browser:\n"
        f"  {folder / 'report.html'}    errors against noise, confusions, budgets, and the worst clips\n"
        f"  {folder / 'inspect.html'}   one command through every stage\n"
        f"The exports (model.bin, C sources, ONNX graphs) are in {folder / 'trained'} and {folder / 'typed'}. Try:\n"
        f"  {shlex.join(['edge-asr', 'recognize', str(folder / 'typed'), str(folder / 'command.wav')])}"
    )


def _show_run(name: str, run: "Run") -> None:
    total, right = len(run.trials), sum(trial.right for trial in run.trials)
    rejected = sum(not trial.accepted for trial in run.trials)
    print(f"\n{name}: {right} of {total} right, {rejected} rejected, {total - right - rejected} wrong")
    for trial, result in list(zip(run.trials, run.results, strict=True))[:: total // SHOWN + 1]:
        print(f"  said {' '.join(trial.said):<14} {'heard ' * result.accepted}{describe(result)}")
    print(flush=True)


def _show_budgets(budgets: dict[str, "Budget"]) -> None:
    rows = [
        (
            name,
            f"{budget.flash_bytes / 1024:.0f} KiB",
            f"{budget.ram_bytes / 1024:.0f} KiB",
            f"about {budget.instructions_per_second / 1e6:.0f} M",
            f"{budget.latency_ms:.0f} ms",
        )
        for name, budget in budgets.items()
    ]
    print_table(["", "flash", "RAM", "instructions a second", "end of speech to result"], rows)
