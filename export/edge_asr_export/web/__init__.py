"""The C runtime as WebAssembly, with an ES module for browsers and Node.js."""

from edge_asr_export.web.files import write_web_export

__all__ = ["write_web_export"]
