"""An engine set up as the command line asks: on a target, with a grammar and a driver's profile file."""

import logging
from pathlib import Path
from typing import Any

from edge_asr.arrays import Pcm
from edge_asr.config import require
from edge_asr.errors import InputError
from edge_asr.io.atomic import is_read_only, write_atomically
from edge_asr_cli.options import Engine
from edge_asr_cli.target import Target
from edge_asr_export.engines import integer_device
from firmware_sim.errors import DeviceError
from firmware_sim.image import Image
from firmware_sim.result import Result

LARGEST_PROFILE = 1 << 26


class Session:
    """An integer engine on a target, with its driver's profile file. `image` is the target's, if it is built.

    A profile that cannot be saved is an error if it `must_save` and is not read-only, and else a warning.
    """

    def __init__(
        self,
        engine: Engine,
        target: Target,
        profile: Path | None = None,
        *,
        image: Image | None = None,
        must_save: bool = True,
        **settings: Any,
    ) -> None:
        image = image or target.image()
        self.rate, self._profile = image.rate, profile
        self._must_save, self._has_warned = must_save, False
        self._grammar = chosen_grammar(target, image)
        self.device = integer_device(
            engine, image, Path(target.model) if target.is_export else None, **settings
        )
        self._use_grammar()
        if profile and profile.exists():
            try:
                with profile.open("rb") as file:
                    self.device.restore(file.read(LARGEST_PROFILE))
            except (DeviceError, OSError) as error:
                raise InputError(f"{profile}: {error}") from error
        else:
            self.save()  # so that a place where it cannot go shows before the drive, and not after

    def recognize(self, pcm: Pcm) -> Result:
        return self.device.recognize(pcm)

    def reset(self) -> None:
        self.device.reset()
        self._use_grammar()

    def save(self) -> None:
        if not self._profile:
            return
        try:
            write_atomically(self._profile, self.device.profile())
            self._has_warned = False
        except InputError as error:
            if self._must_save and not is_read_only(self._profile):
                raise
            if not self._has_warned:
                logging.getLogger(__name__).warning("%s Until then, what is learnt is not saved.", error)
            self._has_warned = True

    def _use_grammar(self) -> None:
        if self._grammar != self.device.image.grammars[0]:
            self.device.use_grammar(self._grammar)


def chosen_grammar(target: Target, image: Image) -> str:
    """The name, in the image, of the grammar to listen for."""
    if not (target.is_export and target.grammars):
        return image.grammars[0]
    name = target.grammars[0]
    require(
        name in image.grammars,
        f"{target.model}: was exported with {', '.join(image.grammars)}. Name one of those, or export it with {name}.",
    )
    return name
