"""The playground's server: its guards, and what it builds."""

import base64
import http.client
import io
import json
import signal
import socket
import subprocess
import sys
import tomllib
import zipfile
from collections import Counter
from dataclasses import asdict
from urllib.parse import urlsplit

import numpy as np
import pytest

from edge_asr import InputError, Lexicon, load_grammar, load_model
from edge_asr.corpus.noise import active_speech_power, band_power_by_frame
from edge_asr.grammar import sample_sentences
from edge_asr.model.storage import shipped_models
from edge_asr_cli.main import app
from edge_asr_cli.playground import sounds
from edge_asr_cli.playground.sentences import meaning_of
from edge_asr_cli.playground.workshop import Workshop
from edge_asr_export import build_image
from firmware_sim import Device, Image

JSGF = "#JSGF V1.0;\ngrammar g;\n"


@pytest.fixture(scope="module")
def server(serve):
    return serve(Workshop())


def send(port, method, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request(method, path, body, headers)
    response = connection.getresponse()
    content = response.read()
    connection.close()
    return response.status, json.loads(content) if response.headers[
        "Content-Type"
    ] == "application/json" else content


def ask(server, call, **request):
    settings = {"model": "phones-en", "name": "commands.txt", "wake": "", "pronunciations": {}}
    body = json.dumps(settings | request)
    return send(server.server_address[1], "POST", f"/api/{call}", body, Origin=server.url.rstrip("/"))


def first_build(server, model=None):
    setup = ask(server, "setup")[1]
    model = model or setup["model"]
    name = setup["models"][model] or setup["grammar"]
    status, build = ask(server, "build", model=model, name=name, grammar=setup["grammars"][name])
    assert status == 200, build
    return build


def test_it_answers_only_its_own_page_on_the_loopback(server):
    address, port = server.server_address
    own = f"localhost:{port}"
    assert address == "127.0.0.1"
    assert send(port, "GET", "/", Host=own)[0] == send(port, "GET", "/web/edge_asr.wasm")[0] == 200
    assert send(port, "POST", "/api/setup", "{}", Host=own, Origin=f"http://{own}")[0] == 200
    for host in ("other.example", f"localhost.other.example:{port}", f"other.example:{port}", ""):
        assert send(port, "GET", "/", Host=host)[0] == 403
        assert send(port, "POST", "/api/setup", "{}", Host=host, Origin=f"http://{host}")[0] == 403
    for origin in ("http://other.example", "null", f"http://localhost:{port + 1}", f"https://{own}"):
        assert send(port, "GET", "/", Host=own, Origin=origin)[0] == 403
        assert send(port, "POST", "/api/setup", "{}", Host=own, Origin=origin)[0] == 403
    assert send(port, "POST", "/api/setup", "{}")[0] == 403


def test_no_request_can_name_a_file(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "private.jsgf").write_text("grammar private; public <word> = swordfish;")
    assert len(load_grammar(tmp_path / "private.jsgf").arcs) == 2
    for path in ("/private.jsgf", "/../api.py", "/web/../../api.py", f"/{tmp_path}/private.jsgf"):
        assert send(server.server_address[1], "GET", path)[0] == 404
    for rules in ("import <private.*>; public <a> = <word>;", "public <a> = <private.word>;"):
        status, error = ask(server, "build", grammar=JSGF + rules)
        assert (status, error["line"]) == (422, 3) and "no file is read" in error["message"]
    for request in ({"model": "private.jsgf"}, {"name": "private.jsgf"}):
        status, error = ask(server, "build", grammar="go", **request)
        assert status == 422 and error["message"].startswith("There is no ")
    assert ask(server, "sound", name="private.jsgf")[0] == 422
    assert ask(server, "meaning", grammar="private.jsgf", text="swordfish")[0] == 422


def test_a_grammar_may_import_what_was_read_at_the_start(serve, tmp_path):
    (tmp_path / "people.jsgf").write_text("grammar people; public <name> = anna | bob;")
    text = JSGF + "import <people.*>; import <car.warmer>; public <a> = call <name> | <warmer>;"
    (tmp_path / "main.jsgf").write_text(text)
    expected = build_image(load_model("phones-en"), tmp_path / "main.jsgf")
    server = serve(Workshop("phones-en", str(tmp_path / "main.jsgf")))
    (tmp_path / "people.jsgf").unlink()
    assert base64.b64decode(first_build(server)["image"]) == bytes(expected)


@pytest.mark.parametrize(
    ("call", "body", "status"),
    [
        ("build", "{", 400),
        ("build", "[]", 400),
        ("build", "{}", 422),
        ("absent", "{}", 404),
        ("build", "[" * 10**5, 400),
    ],
    ids=range(5),
)
def test_a_malformed_request_is_refused(server, call, body, status):
    found = send(server.server_address[1], "POST", f"/api/{call}", body, Origin=server.url.rstrip("/"))
    assert found[0] == status and "Reload the page" in found[1]["message"]


def test_a_huge_request_is_refused_unread(server):
    headers = {"Origin": server.url.rstrip("/"), "Content-Length": str(1 << 30)}
    assert send(server.server_address[1], "POST", "/api/build", **headers)[0] == 413


@pytest.mark.parametrize(
    ("request_", "place", "cause"),
    [
        ({"grammar": JSGF + "public <a> = go <wher>;"}, {"line": 3, "column": 17}, "no rule <wher>"),
        ({"grammar": "go\n\n???\n"}, {"line": 3}, "no word to say"),
        ({"grammar": "# 你好\ngo\nsay 你好"}, {"line": 3, "column": 5}, "Cannot guess"),
        ({"grammar": "go\nstop\nfly", "model": "words-en"}, {"line": 3, "column": 1}, "only these words"),
        ({"grammar": "go", "wake": "你好"}, {"field": "wake"}, "Cannot guess"),
        ({"grammar": "zyxbrook", "pronunciations": {"zyxbrook": "Z QQ"}}, {}, "no pronunciation of"),
        ({"grammar": ""}, {}, "There are no commands"),
    ],
)
def test_an_error_comes_with_its_place(server, request_, place, cause):
    status, error = ask(server, "build", **request_)
    assert status == 422 and cause in error.pop("message") and error == place


def test_the_image_is_the_exports_with_a_wake_phrase_and_a_corrected_guess(server, tmp_path):
    (tmp_path / "commands.txt").write_text(text := "call Zyxbrook\ncall KQD")
    typed = {"zyxbrook": "z ih1 k s"}
    _, build = ask(server, "build", grammar=text, wake="hey car", pronunciations=typed)
    lexicon = Lexicon({"zyxbrook": (("Z", "IH", "K", "S"),)})
    expected = build_image(
        load_model("phones-en"), tmp_path / "commands.txt", lexicon=lexicon, wake="hey car"
    )
    assert base64.b64decode(build["image"]) == bytes(expected)
    assert build["guesses"].keys() == {"zyxbrook", "KQD"} and build["guesses"]["KQD"] == "K EY K Y UW D IY"


def test_warnings_go_to_the_page_and_a_grammar_keeps_its_language(server, caplog):
    text = ask(server, "setup")[1]["grammars"]["car-de"]
    status, build = ask(server, "build", name="car-de", grammar=text)
    if status == 422 and "eSpeak" in build["message"]:
        pytest.skip("needs eSpeak NG")
    assert "German" in build["warnings"][0] and not caplog.records
    assert base64.b64decode(build["image"]) == bytes(build_image(load_model("phones-en"), "car-de"))


@pytest.mark.parametrize("model", shipped_models())
def test_each_shipped_model_builds_with_prompts_that_cover_its_sounds(server, model):
    build, lexicon, spelled = first_build(server, model), Lexicon.load(), load_model(model).spelled
    arcs = Image(base64.b64decode(build["image"])).tables.arcs
    assert np.array_equal(arcs, build_image(load_model(model)).tables.arcs)
    words = " ".join(build["prompts"]).split()
    heard = (
        Counter(phone for word in words for phone in lexicon.lookup(word)[0]) if spelled else Counter(words)
    )
    assert len(build["prompts"]) == 20 and heard.keys() == build["sounds"].keys()
    assert all(cost["total"] > 0 and cost["limit"] > 0 for cost in build["budget"].values())


def test_the_default_model_hears_each_sample_as_it_is_labelled(server):
    build = first_build(server)
    image = Image(base64.b64decode(build["image"]))
    assert Counter(sample["is_command"] for sample in build["samples"]) == {True: 6, False: 1}
    for sample in build["samples"]:
        heard = [
            result.text
            for result in Device(image).listen(sounds.sample(sample["text"], image.rate, False))
            if result.accepted
        ]
        assert heard == [sample["text"]] * sample["is_command"]


def test_the_sounds_are_equally_loud_so_that_a_gain_is_an_snr():
    speech = active_speech_power(sounds.sample("play some music", 16000, False), 16000)
    road = band_power_by_frame(sounds.road(16000).astype(float), 16000).mean()
    talk = active_speech_power(sounds.passenger(16000), 16000)
    assert np.abs(10 * np.log10(np.array([road, talk]) / speech)).max() < 1


def test_a_typed_sentence_means_what_the_grammar_says():
    car = load_grammar("car")
    for sentence in sample_sentences(car, 200):
        assert asdict(meaning_of(car, sentence.text)) == asdict(sentence)
    assert meaning_of(car, "Set the temperature to 21!").values == {"degrees": 21}
    assert meaning_of(car, "set the temperature to") is meaning_of(car, "") is None


@pytest.mark.parametrize(
    ("target", "folder", "file"), [("c", "firmware", "model.c"), ("web", "web", "edge_asr.js")]
)
def test_a_download_is_an_export_at_the_pages_sensitivity(server, tmp_path, target, folder, file):
    _, content = ask(server, "export", model="words-en", grammar="go\nstop", target=target, sensitivity=0.75)
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path)
    assert Image.load(tmp_path / folder).parameters.threshold_q15 == 1 << 13
    assert (tmp_path / folder / file).is_file()
    assert (tmp_path / folder / "source" / "commands.txt").read_text() == "go\nstop"


def test_any_text_stays_text_in_the_scenarios(server):
    take = {"pcm": "AAAAAA==", "rate": 16000, "text": 'a "b"\n\\ \x7f 🚗'}
    _, content = ask(server, "scenarios", grammar="go", sensitivity=0, takes=[take])
    table = tomllib.loads(zipfile.ZipFile(io.BytesIO(content)).read("scenarios/scenarios.toml").decode())
    assert table["scenario"][0]["expect"] == [take["text"]]
    assert ask(server, "scenarios", grammar="go", sensitivity=0, takes=[take | {"pcm": "AA=="}])[0] == 422


def test_the_command_prints_its_address_and_stops_quietly():
    command = [sys.executable, "-m", "edge_asr_cli", "playground", "words-en", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().strip()
            setup = send(urlsplit(url).port, "POST", "/api/setup", "{}", Origin=url.rstrip("/"))[1]
        finally:
            process.send_signal(signal.SIGTERM)
        assert (setup["model"], setup["grammar"]) == ("words-en", "words-en.txt")
        assert process.wait() == 0 and "Traceback" not in process.stderr.read()


def test_the_command_refuses_a_port_in_use_and_an_export(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="is in use"):
        app(["playground", "--port", str(taken.getsockname()[1])], standalone_mode=False)
    with pytest.raises(InputError, match="Give the model that it was made from"):
        app(["playground", str(tmp_path)], standalone_mode=False)
