"""The `onnx` engine: a device whose recognition is recognizer.onnx on onnxruntime."""

from functools import partial

import onnxruntime

from edge_asr.errors import InputError
from edge_asr_export.onnx.pipeline import OnnxPipeline
from edge_asr_export.onnx.recognizer import IMAGE_KEY, fingerprint, recognizer_graph
from firmware_sim.device import Device
from firmware_sim.image import Image

_ERRORS_ONLY = 3  # onnxruntime warns of every input that has a default


class OnnxDevice(Device):
    """A `Device` that gives the same bits, with its paths, scores and confidence from onnxruntime.

    `graph` is the content of the recognizer.onnx that was exported with `image`. Without it, one is built.

    Example:
        >>> graph = Path("exported/recognizer.onnx").read_bytes()
        >>> OnnxDevice(Image.load("exported"), graph=graph).recognize(pcm).text
        'open window'
    """

    def __init__(
        self,
        image: Image,
        *,
        adapt: bool = True,
        reject: bool = True,
        sensitivity: float | None = None,
        graph: bytes | None = None,
    ) -> None:
        session = open_session(recognizer_graph(image) if graph is None else graph)
        described = session.get_modelmeta()
        if described.graph_name != "recognizer" or described.custom_metadata_map.get(
            IMAGE_KEY
        ) != fingerprint(image):
            raise InputError(
                "recognizer.onnx was not made from the model.bin that it came with. Export both again."
            )
        self._make_pipeline = partial(OnnxPipeline, session=session)
        super().__init__(image, adapt=adapt, reject=reject, sensitivity=sensitivity)


def open_session(graph: bytes) -> onnxruntime.InferenceSession:
    """On one thread: the operators are too small to share out."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = _ERRORS_ONLY
    try:
        return onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors have no other base in common
        raise InputError(
            f"onnxruntime {onnxruntime.__version__} cannot load recognizer.onnx ({error}). "
            "Export it again, and use onnxruntime 1.20 or later."
        ) from error
