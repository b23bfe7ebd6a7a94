"""The ONNX files of an export folder."""

from edge_asr_export.onnx.acoustic import acoustic_graph
from edge_asr_export.onnx.listener import listener_graph
from edge_asr_export.onnx.recognizer import recognizer_graph
from firmware_sim.image import Image


def onnx_files(image: Image) -> dict[str, bytes]:
    """Each graph by its file name. Equal images give equal bytes.

    Example:
        >>> sorted(onnx_files(Image.load("exported")))
        ['acoustic.onnx', 'listener.onnx', 'recognizer.onnx']
    """
    return {
        "listener.onnx": listener_graph(image),
        "recognizer.onnx": recognizer_graph(image),
        "acoustic.onnx": acoustic_graph(image),
    }
