"""The web export in Node.js, against the simulator and against closed forms."""

import json
import re
import subprocess
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

from edge_asr.io.audio import write_wav
from edge_asr_cli.main import app
from edge_asr_export import build_image
from edge_asr_export.web import wasm, write_web_export
from firmware.rig import altered, assert_same_traces, needs, play, run, small_image, traced, widened
from firmware_sim import Device, DeviceError, Image, Result
from firmware_sim.native import toolchain
from models import hard_audio

pytestmark = needs("node")


class NodeDevice:
    """A Recognizer in Node.js, behind the simulator's methods."""

    def __init__(self, image, process):
        self.image, self.process = image, process
        self.adapt, self.reject, self.sensitivity, self.trace = True, True, None, None

    def __getattr__(self, name):
        return lambda *values: self.call({"use_grammar": "useGrammar"}.get(name, name), values)

    def call(self, method, values):
        plain = [memoryview(v).tolist() if isinstance(v, bytes | np.ndarray) else v for v in values]
        settings = {"adapt": bool(self.adapt), "reject": bool(self.reject), "sensitivity": self.sensitivity}
        request = {"method": method, "values": plain, "traced": self.trace is not None} | settings
        print(json.dumps(request), file=self.process.stdin, flush=True)
        reply = json.loads(self.process.stdout.readline())
        if "error" in reply:
            raise DeviceError(reply["error"])
        for stage, row in reply["rows"]:
            self.trace[stage].append(np.array(row if stage in ("states", "cues") else [row]))
        answer = reply["answer"]
        if method == "listen":
            return [Result(**result) for result in answer]
        return (
            bytes(answer) if method == "profile" else Result(**answer) if isinstance(answer, dict) else answer
        )


@contextmanager
def in_node(image, folder):
    write_web_export(image, folder)
    command = ["node", Path(__file__).with_name("remote.js"), folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield NodeDevice(image, process)


def script(folder, code):
    return json.loads(run("node", "--input-type=module", "-e", code, cwd=folder))


@pytest.fixture(scope="module")
def site(tmp_path_factory, said):
    folder = tmp_path_factory.mktemp("site")
    (folder / "commands.txt").write_text("\n".join([*said, '"</script> \\ née']))
    arguments = ["export", "phones-en", "--grammar", folder / "commands.txt", "--target", "web", "-o", folder]
    assert not app(list(map(str, arguments)), standalone_mode=False)
    return folder


@pytest.mark.parametrize(
    "image",
    [
        small_image,
        lambda: small_image(network=False),
        lambda: altered(widened(small_image()), tokens=16, links=32),
    ],
    ids=["network", "mixtures", "wide"],
)
def test_random_use_gives_the_simulators_bits(image, tmp_path):
    with in_node(image(), tmp_path) as device:
        assert play(device, 1, 20) == play(Device(image()), 1, 20)


def test_every_stage_on_hard_audio(tmp_path):
    def listen(device):
        return [*(device.recognize(pcm) for pcm in hard_audio(device.image.rate).values()), device.profile()]

    with in_node(small_image(), tmp_path) as device:
        log, stages = traced(device, listen)
    expected, expected_stages = traced(Device(small_image()), listen)
    assert_same_traces(stages, expected_stages)
    assert log == expected


def test_a_shipped_model_listens_and_learns_as_in_the_simulator(phones, voices, tmp_path):
    image, drive = build_image(phones, "car"), np.concatenate([pcm for _, pcm in voices[0]])
    simulator = Device(image, sensitivity=0.7)
    expected = simulator.listen(drive)
    with in_node(image, tmp_path) as device:
        device.sensitivity = 0.7
        assert device.listen(drive) == expected and device.profile() == simulator.profile()
    assert {result.adaptation for result in expected} > {"learnt"}


def test_wrong_arguments_are_refused_and_change_nothing(tmp_path):
    with in_node(small_image(), tmp_path) as device:
        profile = device.profile()
        for call, message in (
            (lambda: device.restore(profile[:-1]), "profile is damaged"),
            (lambda: device.restore(b"junk" * 50), "not a driver profile"),
            (lambda: device.restore(Device(small_image(network=False)).profile()), "another model"),
            (lambda: device.use_grammar("absent"), 'no grammar "absent"'),
            (lambda: device.feed("text"), "must be an Int16Array"),
        ):
            with pytest.raises(DeviceError, match=f"RecognizerError: .*{message}"):
                call()
        assert device.profile() == profile
        device.sensitivity = 1.5
        with pytest.raises(DeviceError, match="from 0 to 1"):
            device.finish()


def test_the_node_example_prints_the_simulators_results(site, said, tmp_path):
    drive = np.concatenate([said["call home"], said["next track"]])
    write_wav(tmp_path / "drive.wav", drive, 16000)
    rows = map(
        json.loads, run("node", site / "recognize.js", "--listen", "drive.wav", cwd=tmp_path).splitlines()
    )
    expected = Device(Image.load(site)).listen(drive)
    assert list(rows) == [{"audio": "drive.wav"} | asdict(result) for result in expected]
    assert [result.intent for result in expected] == ["call home", "next track"]


def test_the_node_example_reads_stereo_at_another_rate(site, said, tmp_path):
    mono = soxr.resample(said["call home"], 16000, 44100)
    soundfile.write(tmp_path / "cd.wav", np.stack([mono, mono], axis=1), 44100, format="WAVEX")
    assert json.loads(run("node", site / "recognize.js", tmp_path / "cd.wav"))["text"] == "call home"


def test_the_node_example_names_what_is_wrong(site, tmp_path):
    soundfile.write(tmp_path / "deep.wav", np.zeros(100), 16000, "PCM_24")
    for path, cause in ((tmp_path / "deep.wav", "not 16-bit"), (site / "model.bin", "not a WAV file")):
        assert re.fullmatch(
            f"error: {path}: .*{cause}.*\n", run("node", site / "recognize.js", path, status=2)
        )
    write_web_export(small_image(), tmp_path)
    (tmp_path / "model.bin").write_bytes(bytes(small_image())[:-9])
    assert "The image is damaged" in run("node", tmp_path / "recognize.js", "any.wav", status=2)


@pytest.mark.parametrize(("source", "target"), [(48000, 16000), (44100, 16000), (8000, 16000)])
def test_the_resampler_keeps_a_tone_and_removes_its_alias(site, source, target):
    whole, cut = script(
        site,
        f"""import {{ Resampler }} from "./audio.js";
        const tone = (hz, n) => (hz < {source} / 2 ? Math.sin((2 * Math.PI * hz * n) / {source}) : 0);
        const input = Float32Array.from({{ length: {source} / 2 }}, (_, n) => tone(3000, n) + tone(9000, n));
        const through = (size) => {{
          const [resampler, output] = [new Resampler({source}, {target}), []];
          for (let at = 0; at < input.length; at += size) output.push(...resampler.push(input.slice(at, at + size)));
          return [...output, ...resampler.flush()];
        }};
        console.log(JSON.stringify([through(1e6), through(37)]));""",
    )
    assert whole == cut and len(whole) == target // 2
    error = np.array(whole) - np.sin(2 * np.pi * 3000 * np.arange(len(whole)) / target)
    assert np.abs(error[100:-100]).max() < 1e-3


def test_the_types_declare_all_that_is_exported(site):
    found = script(
        site,
        """const names = (value) => Object.getOwnPropertyNames(value.prototype ?? {});
        const listed = async (f) => Object.entries(await import(`./${f}.js`)).flatMap(([n, v]) => [n, ...names(v)]);
        console.log(JSON.stringify({ edge_asr: await listed("edge_asr"), audio: await listed("audio") }));""",
    )
    found["edge_asr"] += [field.name for field in fields(Result)]
    for module, names in found.items():
        declared = re.sub(r"/\*.*?\*/", "", (site / f"{module}.d.ts").read_text(), flags=re.S)
        assert len(names) > 5 and [name for name in names if not re.search(rf"\b{name}[ (:]", declared)] == []


def test_the_installed_module_needs_no_compiler(tmp_path, monkeypatch):
    module = wasm.wasm_module()
    monkeypatch.setattr(wasm, "PREBUILT", tmp_path)
    monkeypatch.setattr(toolchain, "find_zig", lambda: None)
    wasm.prebuilt_path().write_bytes(module)
    assert wasm.wasm_module() == module
    monkeypatch.setattr(wasm, "FLAGS", (*wasm.FLAGS, "-DCHANGED"))  # now it is of other sources
    with pytest.raises(DeviceError, match="firmware"):
        wasm.wasm_module()
