"""Saon & Huerta's adaptation: fMLLR, projecting fMLLR and CDF matching, on digits.car5."""

from edge_asr import load_model
from edge_asr.transcription import Transcriber

from ..benchmarks.yardstick import Yardstick, add_sets
from .pellom_reading import Reading
from .pellom_tables import Runs, error_rate, gain, parser, shown, write_table

PAPERS_GAINS = {
    "": "",
    "fmllr": "13",
    "fmllr-p": "15",
    "cdf": "−21",
    "cdf,fmllr": "13; 20 to 30 if trained clean",
    "cmvn": "",
    "cmvn,maplr": "",
}


def main() -> None:
    made = parser(__doc__)
    add_sets(made)
    arguments = made.parse_args()
    yardstick = Yardstick.of(arguments)
    model, grammar = load_model(arguments.model), yardstick.grammar("digits")
    test = yardstick.manifest("digits.car5")
    runs = Runs.of_manifest(Transcriber(model, grammar), test)
    sampled = Runs.of_manifest(Transcriber(model, grammar, reference=Reading(arguments.data).training), test)
    rows = [(shown(passes), runs.counts(passes), paper) for passes, paper in PAPERS_GAINS.items()]
    rows += [(f"`{own}` with `--reference`", sampled.counts(own), "") for own in ("cdf", "cdf,fmllr")]
    write_table(
        arguments.page,
        "feature transforms",
        ("passes", "errors, %", "fewer errors, %", "paper"),
        ((name, error_rate(counts), gain(runs.counts(), counts), paper) for name, counts, paper in rows),
    )


if __name__ == "__main__":
    main()
