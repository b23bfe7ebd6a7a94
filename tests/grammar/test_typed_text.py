import random
from itertools import product

import pytest

from edge_asr.errors import InputError
from edge_asr.grammar import grammar_from_commands
from edge_asr.grammar.spoken import spoken_variants, spoken_words, unspoken_signs
from edge_asr.graph.check import check_grammar
from edge_asr.graph.compile import compile_graph
from grammar.languages import graph_paths, jsgf, meanings, texts

# What is typed, the usual way to say it, and some other ways.
SAID = """
.5 = point five; zero point five
-.25 = minus point two five
½ = a half; point five; one half
1/2 = a half; half
2¾ = two and three quarters; two and three fourths
1 1/2 = one point five; one and a half
1-1/4 = one and a quarter
⅛ = an eighth
2/3rds = two thirds
24/7 = twenty four seven
12/25/2024 = twelve twenty five two thousand twenty four; twelve twenty five twenty twenty four
$20 = twenty dollars
$1 = one dollar
-$5 = minus five dollars
$4.50 = four dollars and fifty cents; four fifty
$0.99 = ninety nine cents
£3.01 = three pounds and one penny
20 € = twenty euros
€2.5m = two point five million euros
$1,000 = one thousand dollars
¥500 = five hundred yen
50¢ = fifty cents
21°C = twenty one degrees celsius; twenty one degrees
70 ℉ = seventy degrees fahrenheit
21ºC = twenty one degrees celsius
–1° = minus one degree
°F = degrees fahrenheit
4x4 = four by four
4×4 = four by four
2x = two x; two times
2010s = twenty tens
1990's = nineteen nineties
2000s = two thousands
'80s = eighties
skip 30s = skip thirties; skip thirty seconds
101st = one hundred first; one hundred and first
3RD = third
km/h = kilometers per hour; kilometers an hour
50km/h = fifty kilometers per hour
1 KM = one kilometer; one km
5 m/s = five meters per second
6 l/100km = six liters per one hundred kilometers
20 m² = twenty square meters
22 ㎡ 32 µm = twenty two square meters thirty two micrometers
11kW = eleven kilowatts
98.5 MHz = ninety eight point five megahertz
5G = five g
gate 5A = gate five a
5 miles = five miles
5'10" = five feet ten inches
19" wheels = nineteen inches wheels; nineteen inch wheels
A/C = a c
w/o sugar = without sugar
7:30pm = seven thirty pm; half past seven pm
7.45 am = seven forty five am; quarter to eight am
18:00 = eighteen o'clock; eighteen hundred
16:9 = sixteen nine; sixteen by nine
5–10 = five to ten
5-10 = five ten; five to ten
1.2.3 = one point two point three
No. 5 = number five
#1 = number one
*67 = star sixty seven
press # = press pound; press hash
press * = press star
volume - = volume minus
C# = c sharp
<5 = less than five
a = b = a equals b
AC/DC - Live = ac dc live
* M*A*S*H = m a s h
A$AP = asap
radio.com = radio dot com
Rocky II = rocky ii; rocky two
Henry VIII = henry viii; henry the eighth
Sam`s Sam´s Sam′s Sam＇s = sam's sam's sam's sam's
Spotify™ blue\u200btooth = spotify bluetooth
٣ ５ = three five
1\u00a0000 = one thousand
"""


@pytest.mark.parametrize("line", SAID.strip().split("\n"))
def test_how_it_is_said(line):
    typed, ways = line.rsplit(" = ", 1)
    assert " ".join(spoken_words(typed)) == ways.split("; ")[0]
    assert texts(grammar_from_commands([typed]), 20) >= set(ways.split("; "))


def test_a_fraction_or_an_amount_is_never_said_in_part():
    assert not texts(grammar_from_commands([".5", "1/2", "$20"])) & {"five", "one two", "twenty"}


def test_any_text_can_be_said_and_its_words_say_themselves():
    rng = random.Random(0)
    pieces = [*"0159 ./,:-$€°'\"x#*&½²<|ms", "km", "st", "II", "000", "C"]
    for _ in range(3000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 7)))
        for words in list(product(*spoken_variants(text)))[:3]:
            said = [word.strip("'") for piece in words for word in piece]
            assert spoken_words(" ".join(said)) == said, text
        assert not any(sign.isalnum() for sign in unspoken_signs(text)), text


@pytest.mark.parametrize(
    ("typed", "said", "value"),
    [
        *((typed, "point five", 0.5) for typed in (".5", "½", "1/2", "0.5")),
        ("2 1/2", "two and a half", 2.5),
        ("-¾", "minus three quarters", -0.75),
        ("1,000", "one thousand", 1000),
        ("1 km", "one kilometer", "1 km"),
        ("$20", "twenty dollars", "$20"),
        ("5-10", "five ten", "5-10"),
        ("#go", "go", "#go"),
        ("three:3", "three", 3),
        ("on:enable", "on", "enable"),
        ('"#"', "hash", "#"),
        ('"*"', "star", "*"),
        ("-", "minus", "-"),
    ],
)
def test_values(tmp_path, typed, said, value):
    (meaning,) = meanings(jsgf(tmp_path, f"public <a> = press ({typed}) {{x}};"), f"press {said}")
    assert meaning.values == {"x": value}


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        *((token, "no word to say") for token in ('"?"', '""', "→", "(. | go)", "? {x}", "👍")),
        ("(0..100)", r"<integer\(0,100\)>"),
        ("$room", "Write <room>"),
        ("(living room):lounge", "slot=lounge"),
        ("!optional(please)", "directive"),
        ("Re:Zero", "Quote it"),
    ],
)
def test_a_token_that_would_be_misread_is_refused(tmp_path, typed, cause):
    with pytest.raises(InputError, match=rf"test.jsgf:3:\d+: .*{cause}"):
        jsgf(tmp_path, f"public <a> = press {typed};")


def test_punctuation_may_stand_between_words(tmp_path, caplog):
    assert texts(jsgf(tmp_path, "public <a> = well , AC/DC - live ? ;")) == {"well ac dc live"}
    assert not caplog.records


def test_a_sign_that_is_not_said_is_named(tmp_path, caplog):
    grammar_from_commands(["Ready? (yes), go!", "lights (on|off)", "I ♥ [NY]"])
    jsgf(tmp_path, "public <a> = a→b;")
    assert caplog.messages[0].startswith("commands:2: '|', commands:3: '♥', commands:3: '['")
    assert "test.jsgf:3:14: '→' will not be said" in caplog.messages[1]


def pronunciations(*commands):
    found = check_grammar(grammar_from_commands(commands)).pronunciations
    return {word.lower(): {" ".join(phones) for phones in ways} for word, ways in found.items()}


def test_capitals_are_also_heard_as_letters():
    said = pronunciations("LED", "EV", "LA", "UPS", "IT", "CO2", "all LEDs", "two SUVs")
    assert said["led"] == {"L EH D", "EH L IY D IY"}
    letters = {"ev": "IY V IY", "la": "EH L EY", "ups": "Y UW P IY EH S", "it": "AY T IY", "co": "S IY OW"}
    letters |= {"leds": "EH L IY D IY Z", "suvs": "EH S Y UW V IY Z"}
    assert all(phones in said[word] for word, phones in letters.items())
    assert pronunciations("Led Zeppelin")["led"] == {"L EH D"}


def test_a_grammar_all_in_capitals_spells_only_its_acronyms():
    said = pronunciations("TURN OFF THE LED LIGHT")
    assert (said["off"], said["led"]) == ({"AO F"}, {"L EH D", "EH L IY D IY"})


def test_a_whole_word_model_needs_only_the_usual_way():
    units = {"press": (1,), "pound": (2,), "two": (3,), "point": (4,), "five": (5,)}
    graph = compile_graph([grammar_from_commands(["press #", "2½"])], units, spelled=False)
    assert {meaning.text for _, meaning, _ in graph_paths(graph)} == {"press pound", "two point five"}
