import math
import re

import pytest

from edge_asr.errors import InputError
from edge_asr.grammar import load_grammar
from grammar.languages import jsgf, meanings, sentences, texts


def values(grammar, text):
    (meaning,) = meanings(grammar, text)
    return meaning.values


def test_comments_quotes_and_keywords_as_words(tmp_path):
    grammar = jsgf(
        tmp_path,
        r"""/** @author me */ // a note
        public <a> = public grammar import | "New \"York\"; //" {city} | AC/DC {band} | Wi-Fi, please!;""",
    )
    assert texts(grammar) == {"public grammar import", "new york", "ac dc", "wi fi please"}
    assert values(grammar, "new york") == {"city": 'New "York"; //'}
    assert values(grammar, "ac dc") == {"band": "AC/DC"}


def test_weights_in_java_notation(tmp_path):
    grammar = jsgf(tmp_path, "public <a> = go (/8f/ up | / 2.0 / down | /4e0/ left | /0/ right);")
    costs = {meaning.text: cost for meaning, cost in sentences(grammar)}
    assert costs == pytest.approx({"go up": 0, "go down": math.log(4), "go left": math.log(2)}, abs=1e-3)


def test_weights_move_to_the_first_word_that_decides_them(tmp_path):
    grammar = jsgf(tmp_path, "public <a> = /1/ go up | /3/ go down | /1/ turn (/1/ left | /0.5/ right);")
    assert {arc.spoken: arc.cost for arc in grammar.arcs[0]} == pytest.approx(
        {"go": 0, "turn": math.log(3)}, abs=1e-3
    )


def test_weighted_loops_that_no_deterministic_automaton_has(tmp_path):
    grammar = jsgf(tmp_path, "public <r> = (/1/ a | /2/ b)* c | (/2/ a | /1/ b)* d;")
    costs = {meaning.text: cost for meaning, cost in sentences(grammar, 4)}
    assert (costs["a a a c"], costs["a a a d"]) == pytest.approx((3 * math.log(2), 0), abs=1e-3)


def test_mutual_right_recursion(tmp_path):
    grammar = jsgf(tmp_path, "public <a> = stop | ping <b>; <b> = pong <a>;")
    assert texts(grammar, 5) == {"stop", "ping pong stop", "ping pong ping pong stop"}


def test_slots_hold_speech_and_values_hold_what_was_typed(tmp_path):
    grammar = jsgf(tmp_path, "public <a> = play (BBC Radio 4 | 21 | 2.5 | 007) {what};")
    (meaning,) = meanings(grammar, "play bbc radio four")
    assert (meaning.slots, meaning.values) == ({"what": "bbc radio four"}, {"what": "BBC Radio 4"})
    assert values(grammar, "play twenty one") == {"what": 21}
    assert values(grammar, "play two point five") == {"what": 2.5}
    assert values(grammar, "play oh oh seven") == {"what": "007"}


def test_tags_with_values(tmp_path):
    grammar = jsgf(
        tmp_path, "public <a> = ([on] my {who} [own] side) {side=left} [(full blast | max) {level=10}];"
    )
    assert values(grammar, "on my own side full blast") == {"side": "left", "who": "my", "level": 10}
    assert values(grammar, "my side") == {"side": "left", "who": "my"}


def test_words_beside_a_number_stay_out_of_its_value(tmp_path):
    grammar = jsgf(tmp_path, "public <a> = (about <integer(1,30)> [miles] | far away) {distance};")
    (meaning,) = meanings(grammar, "about twenty one miles")
    assert (meaning.slots, meaning.values) == ({"distance": "about twenty one miles"}, {"distance": 21})
    assert values(grammar, "far away") == {"distance": "far away"}


def test_intents_share_an_ending(tmp_path):
    one = jsgf(tmp_path, "public <a> = fan <integer(0,999)> {n};")
    two = jsgf(tmp_path, "public <a> = fan <integer(0,999)> {n}; public <b> = volume <integer(0,999)> {n};")
    assert len(two.arcs) == len(one.arcs)
    assert [arc.label.intent for arc in two.arcs[0]] == ["a", "b"]


def test_warnings_of_shared_sentences_and_silence(tmp_path, caplog):
    grammar = jsgf(tmp_path, "public <a> = go [up]; public <b> = [go up];")
    assert [meaning.intent for meaning in meanings(grammar, "go up")] == ["a"]
    assert "\"go up\" means 'a', not 'b'" in caplog.text
    assert "<b> also matches silence" in caplog.text


@pytest.fixture
def library(tmp_path):
    (tmp_path / "com" / "acme").mkdir(parents=True)
    (tmp_path / "com/acme/polite.gram").write_text(
        "#JSGF V1.0; grammar com.acme.polite;public <start> = <word>; public <end> = thanks; <word> = kindly;"
    )
    (tmp_path / "rude.jsgf").write_text(
        "#JSGF V1.0; grammar rude; import <test.*>; public <start> = hey; public <again> = again <a>;"
    )
    return tmp_path


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ("import <com.acme.polite.*>; public <a> = <start> go <end>;", {"kindly go thanks"}),
        (
            "import <com.acme.polite.start>; public <a> = <polite.start> <test.word>; <word> = go;",
            {"kindly go"},
        ),
        ("import <com.acme.polite.*>; public <a> = <start>; <start> = mine;", {"mine"}),
        ("public <a> = <com.acme.polite.end>;", {"thanks"}),
        ("import <rude.*>; public <a> = go | <again>;", {"go", "again go", "again again go"}),
        ("import <car.redial>; public <a> = <redial>;", {"redial", "redial last number"}),
        ("public <a> = <builtin.integer(1,2)>;", {"one", "two"}),
    ],
)
def test_imports(library, rules, said):
    assert texts(jsgf(library, rules), 3) == said


def test_a_grammar_inside_a_package_finds_its_root(library):
    path = library / "com/acme/main.gram"
    path.write_text("#JSGF V1.0; grammar com.acme.main; public <a> = <com.acme.polite.end> <org.extra.x>;")
    (library / "org").mkdir()
    (library / "org/extra.gram").write_text("#JSGF V1.0; grammar org.extra; public <x> = all;")
    assert texts(load_grammar(path)) == {"thanks all"}


@pytest.mark.parametrize(
    ("declared", "codec"), [("ISO8859-1", "latin-1"), ("Cp1252 en", "cp1252"), ("", "utf-16")]
)
def test_encodings(tmp_path, declared, codec):
    path = tmp_path / "named_wrongly.txt"
    path.write_bytes(f"#JSGF V1.0 {declared};\r\ngrammar g;\r\npublic <a> = Café;\r\n".encode(codec))
    assert texts(load_grammar(path)) == {"café"}


@pytest.mark.parametrize(
    ("rules", "place", "cause"),
    [
        ("public <a> = go\npublic <b> = up;", "4:12", "End the rule before"),
        ("public <a> = (go | up;", "3:22", "')'"),
        ("public <a> = go | | up;", "3:19", "a word"),
        ("public <a> = go", "3:16", "ends too soon"),
        ("public <a> = go {x;", "3:17", "never closed"),
        ('public <a> = "go;', "3:14", "never closed"),
        ("/* note\npublic <a> = go;", "3:1", "never closed"),
        ("public <a> = <colour>; <color> = red;", "3:14", "Did you mean <color>?"),
        ("public <a> = go;\n<a> = up;", "4:1", "already defined"),
        ("public <NULL> = go;", "3:8", "cannot be named"),
        ("public <a> = /1/ go | up;", "3:14", "only some"),
        ("public <a> = /-1/ go | /1/ up;", "3:14", "no weight"),
        ("public <a> = /0/ go | /0/ up;", "3:14", "every weight is zero"),
        ("public <a> = go | <a> up;", "3:19", "recursion"),
        ("public <a> = go | up <b> down; <b> = <a>;", "3:38", "recursion"),
        ("public <a> = <integer(9,1)>;", "3:14", "wrong range"),
        ("public <a> = <decimal(0.5,1)>;", "3:14", "whole numbers"),
        ("public <a> = <digits(0)>;", "3:14", "wrong length"),
        ("public <a> = ([<integer(1,9)>] miles) {x};", "3:39", "not always said"),
        ("import <missing.*>; public <a> = go;", "3:8", "cannot find"),
        ("import <com.acme.polite.word>; public <a> = go;", "3:8", "private"),
        ("import <com.acme.polite.*>; import <rude.*>;\npublic <a> = <start>;", "4:14", "<rude.start>"),
        ("<a> = go;", "", "no rule is public"),
        ("public <a> = go <a> | <VOID>;", "", "no sentence"),
    ],
)
def test_errors_give_place_and_cause(library, rules, place, cause):
    with pytest.raises(InputError, match=rf"test\.jsgf:{place}\D.*{re.escape(cause)}"):
        jsgf(library, rules)


@pytest.mark.parametrize("text", ["", "public <a> = go;", "#JSGF V2.0; grammar g; public <a> = go;"])
def test_wrong_beginnings(tmp_path, text):
    (tmp_path / "g.jsgf").write_text(text)
    with pytest.raises(InputError, match=r"g\.jsgf:1:1: .*(grammar NAME|V1\.0)"):
        load_grammar(tmp_path / "g.jsgf")


def test_the_yardstick_orders(shared):
    grammar = load_grammar(shared / "yardstick/grammars/orders.jsgf")
    (meaning,) = meanings(grammar, "i'd like a dark roast twelve ounce iced mocha with a bit of cream")
    assert meaning.intent == "orderDrink"
    assert meaning.slots == {
        "roast": "dark roast",
        "size": "twelve ounce",
        "coffeeDrink": "iced mocha",
        "milkAmount": "a bit of cream",
    }
