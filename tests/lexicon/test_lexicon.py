import random
import re
import zlib
from pathlib import Path

import pytest

from edge_asr.errors import InputError
from edge_asr.lexicon import PHONES, Lexicon
from edge_asr.lexicon.dictionary import DICTIONARY
from edge_asr.lexicon.files import read_lexicon_file
from edge_asr.lexicon.guess import guess_pronunciations
from edge_asr.lexicon.similarity import substitution_cost


@pytest.fixture(scope="module")
def reference():
    pocketsphinx = pytest.importorskip("pocketsphinx")
    entries = {}
    for line in Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict")).read_text().splitlines():
        word, *phones = line.split()
        entries.setdefault(word.split("(")[0], set()).add(tuple(phones))
    return entries


def test_lookup_against_the_published_dictionary(reference):
    corrected = read_lexicon_file(DICTIONARY.with_name("supplement.dict"))
    words = sorted(reference.keys() - corrected.keys())
    for word in [words[0], words[-1], *random.Random(0).sample(words, 3000)]:
        assert set(Lexicon.load().lookup(word)) == reference[word]
    assert (
        tuple(sorted({phone for found in reference.values() for phones in found for phone in phones}))
        == PHONES
    )
    assert not any(word in Lexicon.load() for word in ("", "!", "zzzzzz", "hello\tHH", "иван"))


def test_case_accents_and_apostrophes():
    lexicon = Lexicon.load()
    assert lexicon.lookup("CAFÉ") == lexicon.lookup("cafe") != ()
    assert lexicon.lookup("What’s") == lexicon.lookup("what's") != ()
    assert lexicon.lookup("wipers'") == lexicon.lookup("wipers") != ()


def test_later_files_override(tmp_path):
    first, second = tmp_path / "first.dict", tmp_path / "second.csv"
    first.write_text(";;; note\nGO  G UW1\ngo(2) g ow # note\nup AA P\n", encoding="utf-16")
    second.write_text('up,"UW P"\n')
    lexicon = Lexicon.load(first, second)
    assert lexicon.lookup("go") == (("G", "UW"), ("G", "OW"))
    assert lexicon.lookup("up") == (("UW", "P"),)
    assert Lexicon.load().lookup("up") == (("AH", "P"),)


@pytest.mark.parametrize(("line", "cause"), [("go", "no phones"), ("go G OH", "'OH' is not a phone")])
def test_wrong_entries(tmp_path, line, cause):
    (tmp_path / "my.dict").write_text(f"up AH P\n{line}\n")
    with pytest.raises(InputError, match=rf"my\.dict:2: .*{cause}"):
        Lexicon.load(tmp_path / "my.dict")


def test_guesses_for_words_held_out_of_training(reference):
    held_out = [w for w in reference if re.fullmatch("[a-z]{2,}", w) and zlib.crc32(w.encode()) % 20 == 0]
    words = random.Random(0).sample(held_out, 400)
    assert sum(guess_pronunciations(word)[0] in reference[word] for word in words) > 0.62 * len(words)


def test_acronyms_are_spelled():
    assert guess_pronunciations("ABQ") == (("EY", "B", "IY", "K", "Y", "UW"),)
    assert guess_pronunciations("xkcd") == (("EH", "K", "S", "K", "EY", "S", "IY", "D", "IY"),)
    assert guess_pronunciations("BLIM") == (("B", "IY", "EH", "L", "AY", "EH", "M"), ("B", "L", "IH", "M"))


def test_possessives_keep_the_stem():
    own = Lexicon({"siobhan": (("SH", "IH", "V", "AO", "N"),)})
    assert guess_pronunciations("siobhan's", own) == (("SH", "IH", "V", "AO", "N", "Z"),)
    assert guess_pronunciations("yacht's") == (("Y", "AA", "T", "S"),)
    assert guess_pronunciations("quiche's") == (("K", "IY", "SH", "IH", "Z"),)


def test_phone_distances():
    assert all(
        substitution_cost(a, b) == substitution_cost(b, a) > 0 for a in PHONES for b in PHONES if a != b
    )
    assert substitution_cost("M", "N") < substitution_cost("M", "D") < substitution_cost("M", "S")
    assert substitution_cost("IY", "IH") < substitution_cost("IY", "AA")


def test_a_lexicon_in_a_code_page_is_read_when_that_is_named(tmp_path):
    (path := tmp_path / "names.dict").write_bytes(b"zo\xebl Z OW AH L\r\n")
    with pytest.raises(InputError, match="--encoding"):
        Lexicon.load(path)
    assert Lexicon.load(path, encoding="cp1252").lookup("Zoël") == (("Z", "OW", "AH", "L"),)


@pytest.mark.parametrize(
    "text",
    [
        "!SIL 1.0 SIL\n<UNK> 1.0 SPN\ngo 1.0 G OW\ngo 5e-1 G UW\n",
        "go\t0.99\t0.1\t1.2\t.9\tG OW1\ngo\t1\t0.1\t1.2\t.9\tG UW1\n[noise]\tnsn\n",
        "<eps> <eps> SIL\ngo go G_B OW_E\ngo go G_B UW_E\n",
        "SIL SIL\nSPN SPN\ngo G OW #1\ngo G UW #2\n",
        "<s> SIL\n++UM++ +UM+\nGO G OW\nGO(2) G UW\n",
        "SENT-END [] sil\nGO [GO] g ow sp\nGO [GO] 0.5 g ux sil\n",
        "Word;Pronunciation\ngo;G OW\ngo;G UW\n",
        "# Données\ngo G OW\ngo G UW\n",
    ],
)
def test_the_layouts_of_other_toolkits(tmp_path, text):
    (tmp_path / "lexicon.txt").write_bytes(text.encode("cp1252"))
    assert Lexicon.load(tmp_path / "lexicon.txt").own == {"go": (("G", "OW"), ("G", "UW"))}


@pytest.mark.parametrize(
    ("word", "phones"),
    [
        ("aux", "AO K S"),
        ("SOS", "EH S OW EH S"),
        ("mic", "M AY K"),
        ("psi", "P IY EH S AY"),
        ("Kia", "K IY AH"),
    ],
)
def test_a_cars_words_are_said_as_drivers_say_them(word, phones):
    assert Lexicon().lookup(word)[0] == tuple(phones.split())
