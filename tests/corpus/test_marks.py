import pytest

from edge_asr.corpus import read_corpus
from edge_asr.corpus.marks import without_marks
from edge_asr.errors import InputError


@pytest.mark.parametrize(
    "transcript",
    [
        "[noise] open ++UM++ it <UNK> !SIL",
        "<s> <sil> open(2) it </s>",
        "[vocalized-noise] o[pen]- open [laughter-it] -[th]at",
        "{breath} ((open)) (()) it %HESITATION (%uh)",
        "<SPOKEN_NOISE> open it <PERIOD>",
        "[background noise]open it[NOISE]",
        '<|en|> <foreign lang="x"> open </foreign> it',
        "(Laughter) open *cough* it ♪ &=sighs",
        "SIL open SPN it +BREATH+ ** _silence_ #um",
        "sil open sp it sil",
        "[action : open] [it](thing)",
        "+open+ [et/it]",
        "open_1 it",
    ],
)
def test_marks_are_left_out(transcript):
    assert without_marks(transcript) == "open it"


@pytest.mark.parametrize(
    "transcript",
    [
        "call Ann (mobile)",
        "50 % of C++ & 1 + 2",
        "stop! press # or #1",
        "a < b and c > d",
        "mesajı sil",
        "no  noise",
    ],
)
def test_words_stay(transcript):
    assert without_marks(transcript) == transcript


def test_every_layout_leaves_marks_out(tmp_path):
    (tmp_path / "a.tsv").write_text("audio\ttext\n1.wav\t[noise] GO\n2.wav\t<UNK>\n")
    (tmp_path / "a.jsonl").write_text(
        '{"audio": "1.wav", "text": "++UM++ GO"}\n{"audio": "2.wav", "text": "!SIL"}'
    )
    (tmp_path / "wav.scp").write_text("1 1.wav\n2 2.wav\n")
    (tmp_path / "text").write_text("1 GO <NOISE>\n2 [laughter]\n")
    for name in ("a.tsv", "a.jsonl", "wav.scp"):
        assert [row.text for row in read_corpus(tmp_path / name)] == ["GO", ""]


def test_a_code_page_matters_only_in_the_cells_that_are_used(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes("Données\naudio;text;note\n1.wav;go;réussi\n".encode("cp1252"))
    assert [row.text for row in read_corpus(path)] == ["go"]
    for row in ("1.wav;café;", "é.wav;go;"):
        path.write_bytes(f"Données\naudio;text;note\n{row}\n".encode("cp1252"))
        with pytest.raises(InputError, match="--encoding cp1252"):
            read_corpus(path)
