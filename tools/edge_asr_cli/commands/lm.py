"""`edge-asr lm`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import note, print_json, wants_json

MANIFEST_SUFFIXES = {".tsv", ".csv", ".json", ".jsonl"}


def lm(
    texts: Annotated[
        list[Path], Argument(metavar="TEXT...", help="Text files with one sentence a line, or corpora.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.arpa", help="The file to write.")],
    order: Annotated[int, Option(metavar="1..4", help="3 makes trigrams.")] = 3,
    vocabulary: Annotated[int, Option(metavar="N", help="Keep only the N commonest words; 0 keeps all.")] = 0,
    classes: Annotated[
        Path | None, Option(metavar="FILE", help="Word classes: a class and one of its members a line.")
    ] = None,
    compounds: Annotated[int, Option(metavar="N", help="Join up to N pairs that mostly come together.")] = 0,
    test: Annotated[
        Path | None, Option(metavar="TEXT", help="Other text, to measure the perplexity on.")
    ] = None,
    encoding: opt.Encoding = None,
    as_json: opt.Json = False,
) -> None:
    """Estimate an n-gram language model for `transcribe --lm`.

    Example: edge-asr lm requests.txt --classes places.txt -o requests.arpa
    """
    from edge_asr.io.atomic import check_writable
    from edge_asr.language import LanguageOptions, estimate_language_model, save_language_model
    from edge_asr.language.classes import read_classes
    from edge_asr.language.model import classes_path

    options = LanguageOptions(order, vocabulary, compounds)
    check_writable(output)
    check_writable(classes_path(output))
    tested = _sentences(test, encoding) if test else []
    sentences = [sentence for text in texts for sentence in _sentences(text, encoding)]
    model = estimate_language_model(sentences, options, read_classes(classes, encoding) if classes else None)
    save_language_model(model, output)
    note(f"Wrote {output}" + (f" and {classes_path(output)}, which must stay beside it." if classes else "."))

    sizes = Counter(map(len, model.ngrams.costs))
    summary: dict[str, object] = {
        "sentences": len(sentences),
        "words": len({word for entry in model.entries for word in entry.words}),
        "ngrams": [sizes[length] for length in sorted(sizes)],
    }
    if tested:
        perplexity, unknown = model.perplexity(tested)
        summary |= {"perplexity": round(perplexity, 2), "unknown_words": unknown}
    if wants_json(as_json):
        print_json(summary)
    else:
        print("\n".join(f"{key.replace('_', ' '):>13}: {value}" for key, value in summary.items()))


def _sentences(path: Path, encoding: str | None) -> list[list[str]]:
    from edge_asr.config import require
    from edge_asr.corpus import read_corpus
    from edge_asr.corpus.marks import without_marks
    from edge_asr.grammar.spoken import spoken_words
    from edge_asr.io.text import read_text

    if path.is_dir() or MANIFEST_SUFFIXES.intersection(map(str.lower, path.suffixes)):
        lines = [utterance.text for utterance in read_corpus(path, encoding=encoding)]
    else:
        lines = list(map(without_marks, read_text(path, encoding).split("\n")))
    sentences = [words for words in map(spoken_words, lines) if words]
    require(bool(sentences), f"{path}: holds no words. Give text with one sentence a line.")
    return sentences
