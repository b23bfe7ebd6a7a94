import random

import pytest

from edge_asr_export import build_image
from edge_asr_export.engines import integer_device
from grammar.languages import jsgf, meanings, sentences


def values(folder, rule, text, more=""):
    (meaning,) = meanings(jsgf(folder, f"public <a> = {rule}; {more}"), text)
    assert meaning.text == text
    return meaning.values


@pytest.mark.parametrize(
    ("tag", "expected"),
    [
        *(
            (tag, {"a": 1, "b": "x y"})
            for tag in (
                "a=1; b=x y",
                'a = "1";b="x y";',
                "a=1, b='x y'",
                "a=1 b=x y",
                '"a": 1, "b": "x y"',
                '<a 1> <b "x y">',
            )
        ),
        ("url=x?a=1&b=2", {"url": "x?a=1&b=2"}),
        ("url=http://x/y", {"url": "http://x/y"}),
        ('a="x; b=2"', {"a": "x; b=2"}),
        ("name=Smith, John", {"name": "Smith, John"}),
        ("name=Ann (mobile)", {"name": "Ann (mobile)"}),
        ("time=7:30", {"time": "7:30"}),
        ("times=7:30, 8:30", {"times": "7:30, 8:30"}),
        ("price=$5", {"price": "$5"}),
        ("level=.5", {"level": 0.5}),
        ("state:enable", {"state": "enable"}),
        ("state!lower", {"state": "on"}),
        ('out.state="yes";', {"out.state": "yes"}),
        ("two words", {"two words": "on"}),
    ],
)
def test_the_notations_of_other_engines(tmp_path, caplog, tag, expected):
    assert values(tmp_path, f"lamp on {{{tag}}}", "lamp on") == expected
    assert not caplog.records


@pytest.mark.parametrize("value", ["rules.n", "rules.latest()", "$n", "$$", "$.$value"])
def test_a_tag_may_ask_for_the_value_of_its_rule(tmp_path, value):
    assert values(tmp_path, f"<n> {{level={value}}}", "two", "<n> = <integer(1,3)>;") == {"level": 2}


@pytest.mark.parametrize(
    "tag", ["out=rules.a+rules.b", "out.push(1)", "n+=1", "out=new Array", "x=rules.other", "2,3", "a="]
)
def test_a_script_gets_a_warning(tmp_path, caplog, tag):
    jsgf(tmp_path, f"public <a> = go {{{tag}}};")
    assert ["test.jsgf:3:17" in message and "never run" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize(
    ("rule", "text", "expected"),
    [
        ("lamp on {device=lamp} {state=on}", "lamp on", {"device": "lamp", "state": "on"}),
        ("(full blast) {level=10} {said}", "full blast", {"level": 10, "said": "full blast"}),
        ("<integer(1,30)> {n} {unit=km} {copy}", "twenty one", {"n": 21, "unit": "km", "copy": 21}),
        ("(red {colour}) {kind=paint}", "red", {"colour": "red", "kind": "paint"}),
        (
            "(red {colour} car {what}) {kind=paint}",
            "red car",
            {"colour": "red", "what": "car", "kind": "paint"},
        ),
        ("fan (high {level=3} | <NULL> {level=1})", "fan", {"level": 1}),
        ("fan (high {level=3} | <NULL> {level=1})", "fan high", {"level": 3}),
        ("<NULL> {a=1; b=2} [the] fan <NULL> {c=x}", "fan", {"a": 1, "b": 2, "c": "x"}),
        ("(<NULL> {a=1} | very {a=2}) hot {b=3}", "hot", {"a": 1, "b": 3}),
        ("go (<NULL> {a=1})*", "go", None),
        ("go [please] {polite=yes}", "go", {}),
    ],
)
def test_every_tag_gives_its_value(tmp_path, rule, text, expected):
    if expected is None:  # a loop that says nothing must end
        found = meanings(jsgf(tmp_path, f"public <a> = {rule};"), text)
        assert sorted(len(meaning.values) for meaning in found) == [0, 1]
    else:
        assert values(tmp_path, rule, text) == expected


def test_tags_in_random_grammars_against_a_listing(tmp_path):
    """Each node gives its JSGF, and its sentences as pairs of words and the tags that they pass."""
    rng, names = random.Random(1), iter(range(10**6))

    def grow(depth):
        kind = rng.choice(["word", "null"] if depth == 0 else ["series", "choice", "tag"])
        if kind == "word":
            return (word := rng.choice("abc")), {((word,), frozenset())}
        if kind == "null":
            return f"<NULL> {{s{(name := next(names))}=1}}", {((), frozenset({f"s{name}"}))}
        (left, first), (right, second) = grow(depth - 1), grow(depth - 1)
        if kind == "choice":
            return f"({left} | {right})", first | second
        if kind == "series":
            return f"({left} {right})", {(a + b, x | y) for a, x in first for b, y in second}
        return f"({left} c) {{s{(name := next(names))}=1}}", {((*a, "c"), x | {f"s{name}"}) for a, x in first}

    for _ in range(60):
        rule, expected = grow(3)
        found = sentences(jsgf(tmp_path, f"public <a> = {rule} z;"), 20)
        assert {(m.text, frozenset(m.values.items())) for m, _ in found} == {
            (" ".join((*words, "z")), frozenset((slot, 1) for slot in slots)) for words, slots in expected
        }, rule


@pytest.mark.parametrize(
    ("rule", "warns"),
    [
        ("from <n> to <n>", True),
        ("<n> <n>", True),
        ("<n>+", True),
        ("(from <integer(1,9)> to <integer(1,9)>) {x}", True),
        ("from rome {x} to bonn {x}", True),
        ("go {x=1} {x=2}", True),
        ("up <n> | down <n>", False),
        ("<integer(1,9)> {x} to <integer(1,9)> {y}", False),
        ("twenty {x=20} one {x=1}", False),
        ("(<digits(1)> {x})+", False),
    ],
)
def test_a_slot_filled_twice_gets_a_warning(tmp_path, caplog, rule, warns):
    jsgf(tmp_path, f"public <a> = {rule}; <n> = <integer(1,9)> {{x}};")
    assert ["{x} can be filled twice" in message for message in caplog.messages] == [True] * warns


@pytest.mark.parametrize("engine", ["sim", "c", "onnx"])
def test_every_engine_gives_all_the_slots_of_a_word(tmp_path, phones, said, engine):
    text, pcm = next(iter(said.items()))
    rule = f"<NULL> {{z=0.5}} ({text}) {{a=1; b=x y}} {{heard}} [zebra {{c=2}} | <NULL> {{c=3}} never]"
    image = build_image(
        phones, jsgf(tmp_path, f"public <a> = {rule}; public <b> = other {{d=1; e=2}} thing;")
    )
    result = integer_device(engine, image, reject=False).recognize(pcm)
    assert (result.text, result.values) == (text, {"z": 0.5, "a": 1, "b": "x y", "heard": text})
    assert result.slots == {"z": "", "a": text, "b": text, "heard": text}
