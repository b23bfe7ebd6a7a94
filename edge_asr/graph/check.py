"""What `edge-asr check GRAMMAR` shows: size, sample sentences, and commands that sound too alike."""

from dataclasses import dataclass, replace

from edge_asr.grammar.meaning import Meaning
from edge_asr.grammar.sampling import deciding_nodes, sample_sentences
from edge_asr.grammar.words import Grammar
from edge_asr.graph.compile import GraphOptions, compile_graph
from edge_asr.graph.confusions import PHONE_UNITS, Confusion, find_confusions
from edge_asr.graph.size import GraphSize
from edge_asr.lexicon import PHONES, Lexicon, Pronunciation
from edge_asr.lexicon.guess import guess_unknown, known_pronunciations


@dataclass(frozen=True)
class CheckOptions:
    samples: int = 10
    seed: int = 0
    states_per_phone: int = 2  # of the phone model that the size is given for
    too_alike_below: float = 0.7  # see Confusion.distance
    strict: bool = False


@dataclass(frozen=True)
class GrammarReport:
    name: str
    intents: list[str]
    slots: list[str]
    words: list[str]
    guessed: dict[str, tuple[Pronunciation, ...]]
    size: GraphSize
    samples: list[Meaning]
    confusions: list[Confusion]  # those between intents first; then the closest first
    all_confusions_found: bool  # False if the grammar is too large to search to the end
    pronunciations: dict[str, tuple[Pronunciation, ...]]  # of every word
    language: str


def check_grammar(
    grammar: Grammar, lexicon: Lexicon | None = None, options: CheckOptions = CheckOptions()
) -> GrammarReport:
    """Examine `grammar` as a phone model would hear it.

    >>> from edge_asr.grammar import grammar_from_commands
    >>> report = check_grammar(grammar_from_commands(["call Anne", "call Ann", "hang up"]))
    >>> [(pair.first.text, pair.second.text, pair.distance) for pair in report.confusions]
    [('call ann', 'call anne', 0.0)]
    """
    arcs = [arc for leaving in grammar.arcs for arc in leaving]
    lexicon = (lexicon or Lexicon()).for_model(PHONES, grammar.language)
    guessed = guess_unknown((arc.spoken for arc in arcs), lexicon, options.strict)
    lexicon = replace(
        lexicon, own={**lexicon.own, **{word.lower(): found for word, found in guessed.items()}}
    )

    count = options.states_per_phone
    units = {phone: tuple(range(1 + count * n, 1 + count * (n + 1))) for n, phone in enumerate(PHONES)}
    phones = compile_graph(
        [grammar], PHONE_UNITS, spelled=True, lexicon=lexicon, options=GraphOptions(fillers=False)
    )
    confusions, finished = find_confusions(phones, options.too_alike_below)
    return GrammarReport(
        name=grammar.name,
        intents=sorted(deciding_nodes(grammar)),
        slots=sorted({label.slot for arc in arcs for label in (arc.label, *arc.label.extra) if label.slot}),
        words=sorted({arc.label.word for arc in arcs}),
        guessed=guessed,
        size=GraphSize.of(compile_graph([grammar], units, spelled=True, lexicon=lexicon)),
        samples=sample_sentences(grammar, options.samples, options.seed),
        confusions=sorted(confusions, key=lambda pair: pair.first.intent == pair.second.intent),
        all_confusions_found=finished,
        pronunciations={
            word: known_pronunciations(word, lexicon)
            for word in sorted({arc.spoken for arc in arcs}, key=str.lower)
        },
        language=grammar.language,
    )
