"""Training on Arabic Speech Commands (Ghandoura, Hjabo and Al Dakkak; CC BY 4.0), and testing on other speakers."""

import argparse
import csv
import tempfile
from itertools import groupby
from pathlib import Path

import numpy as np

from edge_asr import grammar_from_commands, load_model, load_recipe, train
from edge_asr.config import updated
from edge_asr.corpus import read_manifest
from edge_asr.io.table import write_table
from edge_asr_export import build_image
from firmware_sim.native import CDevice

# Each folder's word, from the corpus's table of keywords.
WORDS = {
    "zero": "صفر", "one": "واحد", "two": "اثنان", "three": "ثلاثة", "four": "أربعة",
    "five": "خمسة", "six": "ستة", "seven": "سبعة", "eight": "ثمانية", "nine": "تسعة",
    "right": "يمين", "left": "يسار", "up": "أعلى", "down": "أسفل", "forward": "أمام",
    "backward": "خلف", "yes": "نعم", "no": "لا", "start": "ابدأ", "stop": "توقف",
    "enable": "تفعيل", "disable": "تعطيل", "ok": "موافق", "cancel": "إلغاء", "open": "فتح",
    "close": "إغلاق", "zoom in": "تكبير", "zoom out": "تصغير", "previous": "السابق", "next": "التالي",
    "send": "إرسال", "receive": "استقبال", "move": "تحريك", "rotate": "تدوير", "record": "تسجيل",
    "enter": "إدخال", "digit": "رقم", "direction": "اتجاه", "options": "خيارات", "undo": "تراجع",
}  # fmt: skip


def manifest(corpus: Path, part: str, takes: int, folder: Path) -> Path:
    """The first `takes` of each word by each speaker of the publisher's `part`, in the order of the takes."""
    rows = []
    for row in csv.DictReader((corpus / f"{part}.csv").read_text().splitlines()):
        speaker, _, take = Path(row["file"]).stem.split("_")
        if int(take) <= takes:
            rows.append((speaker, take, str(corpus.resolve() / row["file"]), WORDS[row["class"]]))
    write_table(path := folder / f"{part}.csv", ["speaker", "take", "audio", "text"], sorted(rows))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--units", default="word", choices=("word", "monophone", "triphone"))
    parser.add_argument("--from", dest="base", help="a model whose network is kept")
    parser.add_argument("--takes", type=int, default=10, help="of each word by each speaker, to train on")
    parser.add_argument("--part", default="test", choices=("val", "test"))
    parser.add_argument("--test-takes", type=int, default=10)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    base = load_model(arguments.base) if arguments.base else None
    gmm = {"mixtures": 4} | ({} if base else {"lda": 32, "mllt": True})
    recipe = updated(
        load_recipe(refit=base is not None),
        {"language": "ar", "units": {"kind": arguments.units}, "gmm": gmm},
    )
    with tempfile.TemporaryDirectory() as folder:
        training = manifest(arguments.corpus, "train", arguments.takes, Path(folder))
        model = train(training, recipe, base=base, workers=arguments.workers)
        tested = read_manifest(manifest(arguments.corpus, arguments.part, arguments.test_takes, Path(folder)))
    image, errors = build_image(model, grammar_from_commands(list(WORDS.values()), language="ar")), []
    for _, rows in groupby(tested, lambda row: row.speaker):
        forced, plain = CDevice(image, reject=False), CDevice(image)
        for row in rows:
            guess, result = (device.recognize(row.read(model.rate)) for device in (forced, plain))
            errors.append((guess.intent != row.text, result.intent != row.text or not result.accepted))
    off, on = 100 * np.mean(errors, axis=0)
    print(f"{len(errors)} words: {off:.1f}% errors with rejection off, {on:.1f}% at the defaults")
    print(f"The image has {len(bytes(image)) / 1024:.0f} KiB.")


if __name__ == "__main__":
    main()
