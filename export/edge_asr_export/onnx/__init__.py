"""A device image as ONNX graphs, and the engine that runs the integer one on onnxruntime."""

from edge_asr_export.onnx.device import OnnxDevice
from edge_asr_export.onnx.files import onnx_files

__all__ = ["OnnxDevice", "onnx_files"]
