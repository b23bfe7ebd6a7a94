"""`edge-asr check`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from edge_asr_cli import options as opt
from edge_asr_cli.output import FAILED_CHECK, print_json, wants_json

if TYPE_CHECKING:
    from edge_asr.corpus.check import CorpusReport
    from edge_asr.graph.check import GrammarReport

CORPUS_SUFFIXES = {".tsv", ".csv", ".json", ".jsonl", ".gz"}
SHOWN = 15


def check(
    subject: Annotated[
        str, Argument(metavar="GRAMMAR|CORPUS", help="A folder, a table or JSON Lines is a corpus.")
    ],
    samples: Annotated[int, Option(metavar="N", min=0, help="Sample sentences of a grammar.")] = 10,
    words: Annotated[bool, Option("--words", help="Show how every word of a grammar will be said.")] = False,
    lexicon: opt.Lexicons = None,
    strict: opt.Strict = False,
    language: opt.Language = None,
    rate: opt.RawRate = None,
    encoding: opt.Encoding = None,
    as_json: opt.Json = False,
) -> None:
    """Show a grammar's size, samples and sound-alike commands, or a corpus's contents and faults.

    Example: edge-asr check car
    """
    from edge_asr import Lexicon, load_grammar
    from edge_asr.grammar import shipped_grammars

    known, path = Lexicon.load(*lexicon or (), encoding=encoding), Path(subject)
    if subject not in shipped_grammars() and (path.is_dir() or path.suffix.lower() in CORPUS_SUFFIXES):
        from edge_asr.corpus.check import check_corpus
        from edge_asr.lexicon.languages import language_tag

        known = Lexicon(known.own, language_tag(language or known.language), phones=())
        corpus = check_corpus(path, known, language=known.language, encoding=encoding, raw_rate=rate)
        print_json(asdict(corpus) | {"ok": corpus.ok}) if wants_json(as_json) else _show_corpus(corpus)
        raise Exit(0 if corpus.ok else FAILED_CHECK)

    from edge_asr.graph.check import CheckOptions, check_grammar

    report = check_grammar(
        load_grammar(subject, encoding, language), known, CheckOptions(samples=samples, strict=strict)
    )
    if wants_json(as_json):
        print_json(asdict(report) | {"flash_bytes": report.size.estimated_bytes})
    else:
        _show_grammar(report, words)


def _listed(title: str, lines: list[str], most: int = SHOWN) -> None:
    if lines:
        more = [f"and {len(lines) - most} more (--json has all)"] if len(lines) > most else []
        print(f"\n{title}", *lines[:most], *more, sep="\n  ")


def _show_grammar(report: "GrammarReport", words: bool) -> None:
    from edge_asr.lexicon.languages import ENGLISH

    size = report.size
    print(
        f"{report.name}: {len(report.intents)} intents, {len(report.slots)} slots, {len(report.words)} words"
    )
    print(
        f"Graph for phones-en-v2: {size.nodes} nodes, {size.arcs} arcs, {size.estimated_bytes / 1024:.1f} KiB of flash"
    )
    if report.language != ENGLISH:
        print(
            f"The language is '{report.language}'. Its sounds are borrowed from English, so expect more errors."
        )
    said = [f"{word:<20} {' | '.join(map(' '.join, ways))}" for word, ways in report.pronunciations.items()]
    _listed("How each word is said:", said if words else [], len(said))
    samples = [
        f"{s.text}  → {s.intent}({', '.join(f'{k}={v!r}' for k, v in s.values.items())})"
        for s in report.samples
    ]
    _listed("Sample sentences:", samples, len(samples))
    _listed(
        "These sound too alike:",
        [f'"{pair.first.text}" and "{pair.second.text}"' for pair in report.confusions],
    )
    if not report.all_confusions_found:
        print("\nThe grammar is too large to compare every pair of commands.")
    elif not report.confusions:
        print("\nNo two commands sound too alike.")


def _show_corpus(report: "CorpusReport") -> None:
    parts = ", ".join(f"{count} {part}" for part, count in report.utterances.items())
    print(f"{report.hours:.2f} hours, {len(report.speakers)} speakers; utterances: {parts}")
    if report.untranscribed:
        print(f"{report.untranscribed} utterances have no text.")
    _listed("Words:", [f"{count:>7}  {word}" for word, count in report.word_counts.items()], 2 * SHOWN)
    _listed("Missing files:", list(map(str, report.missing_files)))
    _listed("Unreadable:", report.unreadable)
    _listed("Words with no pronunciation (add them with --lexicon):", list(report.unknown_words))
    _listed("Speakers in both training and test:", report.speakers_in_training_and_test)
