import random
import shutil
from dataclasses import replace

import pytest
from unicode_rbnf import RbnfEngine

from edge_asr import InputError, Lexicon, grammar_from_commands, load_grammar
from edge_asr.grammar import sample_sentences
from edge_asr.grammar.spoken import spoken_words
from edge_asr.graph.check import check_grammar
from edge_asr.graph.compile import GraphOptions, compile_graph
from edge_asr.lexicon import PHONES, espeak
from grammar.languages import PHONE_STATES, graph_paths, meanings, sentences, texts

LANGUAGES = ("de", "fr", "es", "it")
needs_espeak = pytest.mark.skipif(not shutil.which("espeak-ng"), reason="eSpeak NG is not installed")


def grammar(folder, rule, header, **options):
    (folder / "g.jsgf").write_text(
        f"#JSGF V1.0 {header};\ngrammar g;\npublic <a> = {rule};", encoding="utf-8"
    )
    return load_grammar(folder / "g.jsgf", **options)


@pytest.mark.parametrize(
    ("header", "options", "said"),
    [
        ("UTF-8 de", {}, "sechzehn"),
        ("UTF-8 de_AT", {}, "sechzehn"),
        ("fr", {}, "seize"),
        ("UTF-8 en-GB", {"default_language": "it"}, "sixteen"),
        ("UTF-8", {}, "sixteen"),
        ("UTF-8", {"default_language": "it"}, "sedici"),
        ("UTF-8 de", {"language": "ES"}, "dieciséis"),
    ],
)
def test_the_locale_chooses_the_language(tmp_path, header, options, said):
    assert texts(grammar(tmp_path, "16 | <integer(16,16)>", header, **options)) == {said}


@pytest.mark.parametrize("language", [*LANGUAGES, "ar", "nl", "pt"])
def test_a_range_hears_its_numbers_as_cldr_spells_them_and_no_others(tmp_path, language):
    cldr = RbnfEngine.for_language(language)
    found = {}
    for meaning, _ in sentences(grammar(tmp_path, "<integer(-12,1150)> {n}", f"UTF-8 {language}")):
        assert found.setdefault(meaning.text.replace(" ", ""), meaning.values["n"]) == meaning.values["n"]
    assert set(found.values()) == set(range(-12, 1151))
    for number in range(-12, 1151):
        assert found[cldr.format_number(number).text.replace(" ", "").replace("-", "")] == number


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_widest_range_hears_what_is_typed(tmp_path, language):
    numbers = grammar(tmp_path, "<integer(0,999999)> {n}", f"UTF-8 {language}")
    for number in (0, 1000, 2000, 21_000, 200_000, 999_999, *random.Random(0).sample(range(10**6), 100)):
        said = " ".join(spoken_words(str(number), language))
        assert {meaning.values["n"] for meaning in meanings(numbers, said)} == {number}, said


@pytest.mark.parametrize(
    ("language", "rule", "said", "value"),
    [
        ("de", "<halves(16,30)>", "einundzwanzig einhalb", 21.5),
        ("de", "<decimal(-5,5)>", "minus zwo komma drei", -2.3),
        ("de", "<frequency(fm)>", "hundert eins komma eins", 101.1),
        ("de", "21,5", "einundzwanzig komma fünf", 21.5),
        ("de", "1.000", "tausend", 1000),
        ("de", "(4,50 €)", "vier euro fünfzig", "4,50 €"),
        ("de", "7:30", "sieben uhr dreißig", "7:30"),
        ("fr", "<halves(16,30)>", "vingt et un et demi", 21.5),
        ("fr", "<frequency(fm)>", "quatre vingt dix huit point sept", 98.7),
        ("fr", "21°C", "vingt et un degrés", "21°C"),
        ("fr", "1er", "premier", "1er"),
        ("es", "<digits(3)>", "cero siete cuatro", "074"),
        ("es", "<frequency(mw)>", "novecientos nueve", 909),
        ("es", "50%", "cincuenta por ciento", "50%"),
        ("it", "<halves(16,30)>", "ventuno e mezzo", 21.5),
        ("it", "2ª", "seconda", "2ª"),
        ("ar", "٢١", "واحد وعشرون", 21),
        ("hi", "नमस्ते", "नमस्ते", "नमस्ते"),
    ],
)
def test_numbers_and_signs(tmp_path, language, rule, said, value):
    found = meanings(grammar(tmp_path, f"{rule} {{n}}", f"UTF-8 {language}"), said)
    assert [meaning.values for meaning in found] == [{"n": value}]


@needs_espeak
@pytest.mark.parametrize(
    ("language", "word", "phones"),
    [
        ("de", "zehn", "T S EY N"),
        ("de", "durch", "D UH AH SH"),
        ("de", "drei", "D R AY"),
        ("de", "USB", "UW EH S B EY"),
        ("fr", "y", "IY"),
        ("fr", "six", "S IY"),
        ("fr", "vingt", "V AE N T"),
        ("es", "año", "AA N Y OW"),
        ("it", "pizza", "P IY T S AA"),
    ],
)
def test_borrowed_pronunciations(language, word, phones):
    assert tuple(phones.split()) in Lexicon(language=language).lookup(word)


@needs_espeak
@pytest.mark.parametrize("language", LANGUAGES)
def test_each_car_grammar_has_the_intents_of_car_and_keeps_them_apart(language, caplog):
    report, english = (
        check_grammar(load_grammar("car", language=language)),
        sample_sentences(load_grammar("car"), 900),
    )
    assert (report.name, report.language, len(report.intents)) == (f"car-{language}", language, 25)
    known = {(sample.intent, slot) for sample in english for slot in (None, *sample.values)}
    assert {(sample.intent, slot) for sample in report.samples for slot in (None, *sample.values)} <= known
    assert [pair for pair in report.confusions if pair.first.intent != pair.second.intent] == []
    assert not caplog.records


@needs_espeak
def test_one_graph_may_hold_a_word_in_two_languages():
    grammars = [grammar_from_commands(["radio"], name, name) for name in ("en", "de")]
    graph = compile_graph(grammars, PHONE_STATES, spelled=True, options=GraphOptions(fillers=False))
    for name, vowel in (("en", "EY"), ("de", "AA")):
        first_vowels = {PHONES[states[2] // 2] for states, _, _ in graph_paths(graph, graph.starts[name])}
        assert vowel in first_vowels and len(first_vowels & {"EY", "AA"}) == 1


def test_a_lexicon_may_be_in_the_ipa(tmp_path):
    (tmp_path / "de.dict").write_text("schuh ˈʃ uː\ntisch t ɪ ʃ\n", encoding="utf-8")
    lexicon = replace(Lexicon.load(tmp_path / "de.dict"), language="de")
    assert lexicon.lookup_all(["Schuh", "tisch"]) == {"Schuh": (("SH", "UW"),), "tisch": (("T", "IH", "SH"),)}
    assert lexicon.for_model(["/ʃ/", "/u/", "/uː/"], "de").lookup("schuh") == (("/ʃ/", "/uː/"),)
    assert lexicon.for_model(["/ʃ/", "/u/", "/o/"], "de").lookup("schuh") == (("/ʃ/", "/u/"),)


def test_without_espeak_the_error_says_what_to_install_and_a_lexicon_still_serves(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda _: None)
    monkeypatch.setattr(espeak, "_known", {})
    espeak._voice.cache_clear()
    words = grammar_from_commands(["nein"], language="de")
    with pytest.raises(InputError, match="apt install espeak-ng"):
        check_grammar(words)
    assert check_grammar(words, Lexicon({"nein": (("N", "AY", "N"),)})).words == ["nein"]


@needs_espeak
@pytest.mark.parametrize(
    ("command", "language", "cause"),
    [
        ("go", "qqq", "does not know the language 'qqq'.*train"),
        ("go 5", "qqq", "commands:1: CLDR has no number words"),
        ("go", "German", "no language tag"),
        ("李明", "de", "Cannot guess how to say: 李明"),
    ],
)
def test_a_language_that_cannot_be_served(command, language, cause):
    with pytest.raises(InputError, match=cause):
        check_grammar(grammar_from_commands([command], language=language))
