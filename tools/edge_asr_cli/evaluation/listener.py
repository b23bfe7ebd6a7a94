"""The recognizer under test, in a form that can be sent to another process."""

from dataclasses import dataclass

from edge_asr.recognizer import acceptance_threshold
from edge_asr_cli.options import Engine
from edge_asr_cli.session import Session, chosen_grammar
from edge_asr_cli.target import Target
from edge_asr_export.engines import FloatDevice
from edge_asr_export.image import pack_image, quantize
from edge_asr_export.sentences import Sentences
from firmware_sim.arguments import threshold_q15
from firmware_sim.image import Image


@dataclass(frozen=True)
class Listener:
    target: Target
    engine: Engine
    reject: bool
    sensitivity: float | None
    blob: bytes | None  # the image, built once; a model that runs only on the host has none
    rate: int
    threshold: float  # the least confidence that is accepted

    @classmethod
    def of(
        cls,
        target: Target,
        engine: Engine = Engine.SIM,
        reject: bool = True,
        sensitivity: float | None = None,
    ) -> "Listener":
        if engine == Engine.FLOAT:
            model, graph = target.float_model()
            if model.projection.host_only:
                threshold = acceptance_threshold(model, reject, sensitivity)
                return cls(target, engine, reject, sensitivity, None, model.rate, threshold)
            image = pack_image(quantize(model, graph, target.longest))
        else:
            image = target.image()
        threshold = threshold_q15(image, sensitivity) / (1 << 15)
        return cls(target, engine, reject, sensitivity, bytes(image), image.rate, threshold * reject)

    def image(self) -> Image | None:
        return Image(self.blob) if self.blob else None

    def sentences(self) -> Sentences | None:
        image = self.image()
        return Sentences(image, chosen_grammar(self.target, image)) if image else None

    def open(self, adapt: bool) -> Session | FloatDevice:
        if self.engine == Engine.FLOAT:
            return FloatDevice(
                *self.target.float_model(), adapt=adapt, reject=self.reject, sensitivity=self.sensitivity
            )
        return Session(
            self.engine,
            self.target,
            image=self.image(),
            adapt=adapt,
            reject=self.reject,
            sensitivity=self.sensitivity,
        )
