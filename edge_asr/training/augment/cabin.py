"""One talker in one car with one microphone, all drawn at random. Every trainer's augmentation is here."""

from collections.abc import Callable

import numpy as np

from edge_asr.arrays import Floats
from edge_asr.training.augment import channel, noise
from edge_asr.training.augment.mixing import Mixer, gain
from edge_asr.training.augment.options import AugmentOptions

Talk = Callable[[int, np.random.Generator], Floats]
"""So many frames of somebody else's speech, at an active level of 1."""

LOUDNESS_DB = (75.0, 120.0)  # of speech: from a few dozen PCM steps to nearly full scale
WARPED_SHARE, WIDE_WARP = 0.8, 2.5
VOICE_COLOUR_DB, MICROPHONE_COLOUR_DB = 2.0, 3.0
LOMBARD_DB, LOMBARD_OCTAVES = (0.0, 2.5), (-2.0, 1.5)  # an octave: a voice brightens in noise
TELEPHONE_LOW_HZ, TELEPHONE_HIGH_HZ = (30.0, 200.0, 300.0), (3400.0, 3950.0)
NARROWED_FIRST_SHARE = 0.6  # of narrow recordings, which get their noise afterwards; the rest were made in it
FAINT_NOISE_SHARE, FAINT_SNR_DB = 0.4, (25.0, 45.0)  # of quiet sessions
RECORDED_SHARE = 0.55
SECOND_NOISE_SHARE, SECOND_NOISE_DB = 0.4, (-15.0, 0.0)
BABBLE_TALKERS = (3, 9)
DRIFT_DB = (0.0, 2.5)
DISTANT_PASSENGER_SHARE, MUSIC_RESIDUE_SHARE = 0.4, 0.5
INSTRUMENTAL_SHARE, SINGER_WARP, SINGER_DB = 0.7, (0.8, 1.0), (-6.0, 6.0)
GATED_SHARE = 0.5  # of processed microphones; the rest have a gain control
PARKED_SHARE = 0.45  # of sessions with talk or music, which then have little other noise


class Cabin:
    def __init__(self, mixer: Mixer, talk: Talk, options: AugmentOptions, rng: np.random.Generator) -> None:
        self.mixer, self.talk, self.options, self.rng = mixer, talk, options, rng

    def record(self, speech: Floats) -> Floats:
        """The mel power that reaches the front end."""
        mixer, options, rng = self.mixer, self.options, self.rng
        background = self._talk_and_music(len(speech))
        noisy = not self._draw(max(options.quiet_share, PARKED_SHARE) if background else options.quiet_share)
        speech = self._spoken(speech, noisy)
        if self._draw(options.reverberation_share):
            speech = channel.reverberated(mixer, speech, rng)
        band: Floats | float = 1.0
        if self._draw(options.telephone_share):
            passed = channel.pass_band(
                mixer.mel, rng.choice(TELEPHONE_LOW_HZ), rng.uniform(*TELEPHONE_HIGH_HZ)
            )
            speech, band = (speech * passed, 1.0) if self._draw(NARROWED_FIRST_SHARE) else (speech, passed)
        power = speech / mixer.active_loudness(speech)
        if noisy or self._draw(FAINT_NOISE_SHARE):
            snr_db = rng.uniform(*(options.snr_db if noisy else FAINT_SNR_DB))
            background.append(self._noise(len(power)) * gain(-snr_db))
        if self._draw(options.clatter_share):
            background.append(noise.clatter(mixer, len(power), rng))
        if background:
            power = mixer.add(power, sum(background[1:], background[0]), rng)
        return mixer.rounded(self._through_microphone(power) * band, rng)

    def _draw(self, share: float) -> bool:
        return self.rng.random() < share

    def _spoken(self, speech: Floats, noisy: bool) -> Floats:
        mixer, options, rng = self.mixer, self.options, self.rng
        if self._draw(WARPED_SHARE):
            widest = options.warp * (WIDE_WARP if self._draw(options.wide_warp_share) else 1)
            speech = channel.warped(mixer, speech, np.exp(rng.uniform(-widest, widest)))
        tilt = rng.uniform(*LOMBARD_DB) * np.clip(mixer.octaves, *LOMBARD_OCTAVES) if noisy else 0
        return speech * gain(channel.colour(mixer, VOICE_COLOUR_DB, rng) + tilt)

    def _talk_and_music(self, frames: int) -> list[Floats]:
        """They lie under the foreground's labels, so a network learns to take them for silence."""
        mixer, options, rng = self.mixer, self.options, self.rng
        sounds = []
        if self._draw(options.talker_share):
            sounds.append((self._passenger(frames), options.talker_snr_db))
        if mixer.music and self._draw(options.music_share):
            sounds.append((self._song(frames), options.music_snr_db))
        if self._draw(options.residue_share):
            played = (
                self._song(frames)
                if mixer.music and self._draw(MUSIC_RESIDUE_SHARE)
                else self._passenger(frames)
            )
            sounds.append((noise.residue(mixer, played, rng), options.talker_snr_db))
        return [
            sound * gain(-rng.uniform(*snr_db)) / mixer.active_loudness(sound) for sound, snr_db in sounds
        ]

    def _passenger(self, frames: int) -> Floats:
        talk = self.talk(frames, self.rng) * gain(channel.colour(self.mixer, MICROPHONE_COLOUR_DB, self.rng))
        return (
            channel.reverberated(self.mixer, talk, self.rng) if self._draw(DISTANT_PASSENGER_SHARE) else talk
        )

    def _song(self, frames: int) -> Floats:
        """Talk at a wrong pitch stands in for a singer, where the music has none."""
        mixer, rng = self.mixer, self.rng
        music = mixer.unit(noise.recorded(mixer, mixer.music, frames, rng))
        if self._draw(INSTRUMENTAL_SHARE):
            return music
        voice = channel.warped(mixer, self.talk(frames // 2 + 1, rng), rng.uniform(*SINGER_WARP))
        return music + voice.repeat(2, 0)[:frames] * gain(rng.uniform(*SINGER_DB))

    def _noise(self, frames: int) -> Floats:
        """One or two sources, at a speech-band power of 1."""
        mixer, rng, unit = self.mixer, self.rng, self.mixer.unit

        def recorded_or(made_up: Callable[[Mixer, int, np.random.Generator], Floats]) -> Floats:
            if mixer.noises and self._draw(RECORDED_SHARE):
                return unit(noise.recorded(mixer, mixer.noises, frames, rng))
            return unit(made_up(mixer, frames, rng))

        if self._draw(self.options.babble_share):
            talkers = int(rng.integers(*BABBLE_TALKERS))
            sound = unit(self.talk(frames * talkers, rng).reshape(talkers, frames, -1).sum(0))
        else:
            sound = recorded_or(noise.shaped)
        if self._draw(self.options.modulated_share):
            sound = unit(noise.modulated(mixer, sound, rng))
        if self._draw(SECOND_NOISE_SHARE):
            sound = sound + recorded_or(noise.engine) * gain(rng.uniform(*SECOND_NOISE_DB))
        return unit(sound * gain(noise.wander(mixer, frames, rng.uniform(*DRIFT_DB), rng))[:, None])

    def _through_microphone(self, power: Floats) -> Floats:
        mixer, options, rng = self.mixer, self.options, self.rng
        if self._draw(options.processed_share):
            power = (
                channel.gated(power, rng)
                if self._draw(GATED_SHARE)
                else channel.compressed(mixer, power, rng)
            )
        if self._draw(options.codec_share):
            power = channel.coded(mixer, power, rng)
        return power * gain(channel.colour(mixer, MICROPHONE_COLOUR_DB, rng) + rng.uniform(*LOUDNESS_DB))
