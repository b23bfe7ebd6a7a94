"""Large pretrained recognizers from Hugging Face, which label and teach. None of them reaches a device."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Protocol

import numpy as np
import torch
import transformers

from edge_asr.arrays import Floats, Pcm
from edge_asr.errors import InputError
from edge_asr.training.data.labelling import RATE
from edge_asr.training.precision import fastest_float

STEP_SAMPLES = 320  # of the hidden layers, in both families
WHISPER_WINDOW = 30 * RATE
WHISPER_SPARE_STEPS = 200  # of silence after the speech, in a shorter window
MOST_TOKENS_A_SECOND = 7


@dataclass(frozen=True)
class Transcript:
    text: str
    confidence: float  # the geometric mean of its tokens' probabilities


class Pretrained(Protocol):
    def transcribe(self, batch: Sequence[Pcm]) -> list[Transcript]: ...

    def hidden(self, pcm: Pcm) -> Floats:
        """The layer that knows most about phones, every 20 ms."""


def load_pretrained(name: str, language: str = "en") -> Pretrained:
    """A Whisper model, or one of the wav2vec2 family with a CTC head, by its name or its folder."""
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        if transformers.AutoConfig.from_pretrained(name).model_type == "whisper":
            return Whisper(name, language)
        return Ctc(name)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{name}: cannot be loaded as a speech recognizer ({str(error).splitlines()[0]}). Name a Whisper or "
            "wav2vec2 model with safetensors weights, such as openai/whisper-base, or give its folder."
        ) from error


def repeats_itself(text: str) -> bool:
    """Whether its first three words come again, or it is one word or two said over and over."""
    words = re.findall(r"\w+", text.lower())
    again = any(words[at : at + 3] == words[:3] for at in range(1, len(words) - 2))
    return again or (len(words) > 1 and words[: len(words) // 2] * 2 == words)


def _load(kind: Any, name: str) -> Any:
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    # On a CPU, the fused attention is several times slower at decoding than the plain one.
    options = {"use_safetensors": True, "dtype": fastest_float(device), "attn_implementation": "eager"}
    return kind.from_pretrained(name, **options).to(device).eval()


class Whisper:
    def __init__(self, name: str, language: str) -> None:
        self._processor = transformers.AutoProcessor.from_pretrained(name)
        self._model = _load(transformers.WhisperForConditionalGeneration, name)
        tokenizer = self._processor.tokenizer
        if getattr(self._model.generation_config, "is_multilingual", False):
            tokenizer.set_prefix_tokens(language=language.split("-")[0], task="transcribe")
        self._prompt = tokenizer.prefix_tokens

    @torch.inference_mode()
    def transcribe(self, batch: Sequence[Pcm]) -> list[Transcript]:
        """In a short window Whisper sometimes loses its way. Those recordings are given the whole 30 s."""
        found = self._decode(batch, max(map(len, batch)))
        if lost := [n for n, own in enumerate(found) if not own.confidence or repeats_itself(own.text)]:
            for n, transcript in zip(
                lost, self._decode([batch[n] for n in lost], WHISPER_WINDOW), strict=True
            ):
                found[n] = transcript
        return found

    def _decode(self, batch: Sequence[Pcm], window: int) -> list[Transcript]:
        """Greedy decoding. A text that does not end in time gets no confidence."""
        model, end = self._model, self._processor.tokenizer.eos_token_id
        encoded = torch.cat([self._encode(pcm, window) for pcm in batch])
        tokens, cache = torch.tensor([self._prompt] * len(batch), device=model.device), None
        said: list[list[tuple[int, float]]] = [[] for _ in batch]
        unfinished = np.arange(len(batch))
        for _ in range(8 + MOST_TOKENS_A_SECOND * max(map(len, batch)) // RATE):
            output = model(encoder_outputs=(encoded,), decoder_input_ids=tokens, cache=cache)
            logits, cache = output.logits[:, -1, : end + 1].float(), output.cache
            best, tokens = logits.log_softmax(1).max(1, keepdim=True)
            for row, token, log_probability in zip(unfinished, tokens, best, strict=True):
                said[row].append((int(token), float(log_probability)))
            going = torch.nonzero(tokens[:, 0] != end)[:, 0]
            if not len(going):
                break
            if len(going) <= len(tokens) // 2:  # dropping rows copies the cache, so it is done seldom
                cache.batch_select_indices(going)
                tokens, encoded, unfinished = tokens[going], encoded[going], unfinished[going.cpu().numpy()]
        return [self._transcript(own) for own in said]

    @torch.inference_mode()
    def hidden(self, pcm: Pcm) -> Floats:
        return self._encode(pcm, len(pcm))[0, : len(pcm) // STEP_SAMPLES].float().cpu().numpy()

    def _transcript(self, said: list[tuple[int, float]]) -> Transcript:
        tokenizer = self._processor.tokenizer
        tokens, log_probabilities = zip(*said, strict=True)
        count = tokens.index(tokenizer.eos_token_id) if tokenizer.eos_token_id in tokens else 0
        text = tokenizer.decode(tokens[:count]).strip()
        return Transcript(text, float(np.exp(np.mean(log_probabilities[:count]))) if count else 0.0)

    def _encode(self, pcm: Pcm, samples: int) -> torch.Tensor:
        """The library pads all audio to 30 s. Running the layers over no more than is needed is far quicker."""
        encoder = self._model.model.encoder
        places = encoder.embed_positions.weight[: samples // STEP_SAMPLES + WHISPER_SPARE_STEPS]
        features = self._processor.feature_extractor(
            pcm / np.float32(32768),
            sampling_rate=RATE,
            max_length=len(places) * STEP_SAMPLES,
            return_tensors="pt",
        ).input_features.to(places)
        gelu = torch.nn.functional.gelu
        values = gelu(encoder.conv2(gelu(encoder.conv1(features)))).transpose(1, 2) + places
        for layer in encoder.layers:
            values = layer(values, None)
        return encoder.layer_norm(values)


class Ctc:
    def __init__(self, name: str) -> None:
        self._processor = transformers.AutoProcessor.from_pretrained(name)
        self._model = _load(transformers.AutoModelForCTC, name)

    @torch.inference_mode()
    def transcribe(self, batch: Sequence[Pcm]) -> list[Transcript]:
        return [self._transcribe(pcm) for pcm in batch]  # padding changes what these models hear

    @torch.inference_mode()
    def hidden(self, pcm: Pcm) -> Floats:
        layers = self._model.base_model(self._samples(pcm), output_hidden_states=True).hidden_states
        return layers[len(layers) * 2 // 3][0].float().cpu().numpy()

    def _transcribe(self, pcm: Pcm) -> Transcript:
        best, tokens = self._model(self._samples(pcm)).logits[0].float().log_softmax(1).max(1)
        runs = groupby(zip(tokens.tolist(), best.tolist(), strict=True), lambda pair: pair[0])
        peaks = [max(p for _, p in run) for token, run in runs if token != self._model.config.pad_token_id]
        return Transcript(self._processor.decode(tokens).lower(), float(np.exp(np.mean(peaks or [-np.inf]))))

    def _samples(self, pcm: Pcm) -> torch.Tensor:
        inputs = self._processor(audio=pcm / np.float32(32768), sampling_rate=RATE, return_tensors="pt")
        return inputs.input_values.to(self._model.device, self._model.dtype)
