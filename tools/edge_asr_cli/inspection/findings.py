"""Why did it not hear me? The answer in plain words, the likeliest cause first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from edge_asr_cli.inspection.alignment import FILLER
from edge_asr_cli.inspection.probe import Probe
from firmware_sim import result as outcomes
from firmware_sim.format import COST_BITS

QUIET_DB = -50
LOW_SNR_DB = 5
CLIPPED_SHARE, SATURATED_SHARE = 0.002, 0.01
CLOSE_NATS = 8
POOR_FIT_NATS = 2.5
LEAST_WORTH_ACCEPTING = 0.1
NAT = 1 << COST_BITS


@dataclass(frozen=True)
class Finding:
    key: str  # for programs
    fact: str
    remedy: str = ""


def answer(probe: Probe) -> str:
    result, intended = probe.result, probe.intended
    if result.accepted:
        return f"It heard “{result.text}”" + (
            "." if probe.succeeded or not intended else f", not “{intended.text}”."
        )
    if result.reason == outcomes.NO_SPEECH:
        return "It heard no speech."
    if result.reason == outcomes.TOO_LONG:
        return "The utterance was too long for the device to judge."
    if result.reason == outcomes.UNFINISHED:
        nearest = f" The nearest is “{result.text}”." if result.confidence else ""
        return f"It heard speech, but no whole command.{nearest}"
    return f"It guessed “{result.text}”, but was not sure enough to act."


def findings(probe: Probe) -> list[Finding]:
    if probe.sound.peak_db == -math.inf:
        return [
            Finding(
                "silent", "The recording is digital silence.", "Check the microphone, its gain and --channel."
            )
        ]
    causes = (_grammar, _level, _length, _noise, _edges, _fit, _rivals, _confidence, _always_on, _arithmetic)
    return [finding for cause in causes for finding in cause(probe)]


def _grammar(probe: Probe) -> Iterator[Finding]:
    if probe.intended and not probe.intended.in_grammar:
        fact = f"“{probe.intended.text}” is not in the grammar, so it can never be heard."
        yield Finding("not_in_grammar", fact, "Add it, or say a command that is.")
    elif probe.intended and not probe.intended.fit and probe.result.reason != outcomes.TOO_LONG:
        fact = f"The recording is too short to say “{probe.intended.text}” in."
        yield Finding("too_short", fact, "Check that all of the command was recorded.")


def _level(probe: Probe) -> Iterator[Finding]:
    if (clipped := probe.saturation[0].share) >= CLIPPED_SHARE:
        yield Finding(
            "clipped",
            f"The microphone clips: {clipped:.1%} of the samples are at full scale.",
            "Lower its gain.",
        )
    if probe.sound.peak_db < QUIET_DB:
        fact = f"The recording is very quiet: its peak is {-probe.sound.peak_db:.0f} dB below full scale."
        yield Finding("quiet", fact, "Raise the microphone's gain.")
    if probe.sound.narrow_band and not probe.succeeded:
        fact = "There is no sound above 4 kHz, as over a telephone, so s and f are hard to tell apart."
        yield Finding("narrow_band", fact, "Record at 16 kHz.")


def _length(probe: Probe) -> Iterator[Finding]:
    if probe.result.reason == outcomes.TOO_LONG:
        p = probe.image.parameters
        remembered = p.memory_steps * probe.image.stride * p.hop / p.rate
        yield Finding(
            "too_long",
            f"The device remembers {remembered:.1f} s of sound, and this recording is {probe.seconds:.1f} s long.",
            "Cut it to one command with --start and --end, or raise --longest.",
        )


def _noise(probe: Probe) -> Iterator[Finding]:
    snr_db = probe.sound.snr_db
    if probe.succeeded or snr_db is None or snr_db >= LOW_SNR_DB:
        return
    level = (
        f"about {abs(snr_db):.0f} dB {'above' if snr_db > 0 else 'below'}"
        if abs(snr_db) >= 0.5
        else "about level with"
    )
    subject = "Even the loudest sound" if probe.result.reason == outcomes.NO_SPEECH else "The speech"
    yield Finding(
        "noisy",
        f"{subject} is {level} the noise.",
        "Bring the microphone nearer, or adapt the model to this car with edge-asr adapt.",
    )


def _edges(probe: Probe) -> Iterator[Finding]:
    if probe.succeeded:
        return
    if probe.sound.starts_loud:
        fact = "The recording begins in mid-sound, so the command's start is cut off, or taken for noise."
        yield Finding("cut_start", fact, "Start recording a moment earlier.")
    if probe.sound.ends_loud:
        yield Finding(
            "cut_end",
            "The recording ends in mid-sound, so the command may be cut off.",
            "Record a moment longer.",
        )


def _fit(probe: Probe) -> Iterator[Finding]:
    if probe.succeeded or probe.result.reason in (outcomes.NO_SPEECH, outcomes.TOO_LONG):
        return
    alignment = probe.intended.alignment if probe.intended else probe.alignment
    word = max(
        (word for word in alignment if word.name != FILLER), key=lambda word: word.surprise, default=None
    )
    if word is None:
        return
    sound = max(word.sounds, key=lambda sound: sound.surprise)
    if sound.surprise >= POOR_FIT_NATS:
        part = f"its {sound.name}" if sound.name else "the part"
        fact = f"The worst match is “{word.name}”, above all {part} at {sound.start:.2f} s."
        remedy = (
            "If it is said in another way, give that with --lexicon, or enrol it."
            if probe.intended
            else "If you said something else, give it with --said."
        )
        yield Finding("poor_fit", fact, remedy)


def _rivals(probe: Probe) -> Iterator[Finding]:
    if not probe.candidates or probe.result.reason in (outcomes.NO_SPEECH, outcomes.TOO_LONG):
        return
    best, *others = probe.candidates
    wanted = probe.intended and probe.intended.fit
    if best.words != probe.guess and best.cost < -probe.result.score:
        fact = f"“{best.text}” fits better, but the device's search had dropped it."
        yield Finding("pruned", fact, "Use a smaller grammar, or a model with more search tokens.")
    elif wanted and wanted.words != best.words:
        behind = (wanted.cost - best.cost) / NAT
        fact = f"“{best.text}” fits the sound better than “{wanted.text}” does, by {behind:.1f} nats."
        yield Finding("outscored", fact, "That is close: reword one of them." * (behind < CLOSE_NATS))
    elif others and others[0].cost - best.cost < CLOSE_NATS * NAT and probe.result.accepted:
        fact = f"“{others[0].text}” was a close second."
        yield Finding("close_second", fact, "edge-asr check lists the commands that sound alike.")


def _confidence(probe: Probe) -> Iterator[Finding]:
    result, threshold = probe.result, probe.threshold
    shown = math.floor(100 * result.confidence) / 100  # never rounded up to the threshold
    if result.accepted:
        yield Finding("confidence", f"The confidence is {shown:.2f}, and {threshold:.2f} is enough.")
    elif result.reason == outcomes.NO_SPEECH:
        yield Finding("no_speech", "Silence or noise fits all of the recording better than any command does.")
    elif result.confidence > 0:
        wrong = probe.intended is not None and probe.intended.words != probe.guess
        if wrong:
            remedy = "The guess is wrong, so it was right to reject it."
        elif shown >= LEAST_WORTH_ACCEPTING:
            remedy = f"--sensitivity {1 - shown:.2f} would accept it, and more of other speech too."
        else:
            remedy = "That is how speech outside the grammar usually scores."
        yield Finding("confidence", f"The confidence is {shown:.2f}, and it needs {threshold:.2f}.", remedy)


def _always_on(probe: Probe) -> Iterator[Finding]:
    accepted = [endpoint.result for endpoint in probe.endpoints if endpoint.result.accepted]
    if [result.text for result in accepted] == [probe.result.text] * probe.result.accepted:
        return
    texts = ", ".join(
        f"“{result.text}” at {result.start:.1f} s" for result in accepted[:5]
    ) + ", and more" * (len(accepted) > 5)
    pieces = f" cuts this into {len(probe.endpoints)} utterances, and" * (len(probe.endpoints) > 1)
    fact = f"Always on, as in edge-asr listen, the device{pieces} accepts {texts or 'nothing'}."
    yield Finding("always_on", fact, "Look at one of them with --start and --end." * bool(pieces))


def _arithmetic(probe: Probe) -> Iterator[Finding]:
    for saturation in probe.saturation[1:]:
        if saturation.share >= SATURATED_SHARE:
            fact = f"{saturation.share:.1%} of the values in the {saturation.stage} saturate the integer arithmetic."
            yield Finding("saturated", fact, "Compare with edge-asr recognize --engine float.")
