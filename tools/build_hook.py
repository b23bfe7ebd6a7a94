"""Builds the WebAssembly while the package is installed, so that the playground needs no compiler afterwards."""

import os
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class WasmHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sys.path.insert(0, self.root)
        wasm = runpy.run_path(str(Path(self.root, "export/edge_asr_export/web/wasm.py")))
        target = wasm["prebuilt_path"]()
        shutil.rmtree(target.parent, ignore_errors=True)
        target.parent.mkdir()
        with tempfile.TemporaryDirectory() as cache:
            os.environ["EDGE_ASR_CACHE"] = cache
            shutil.copyfile(wasm["build_wasm"](), target)
        build_data["artifacts"].append(f"/{target.relative_to(self.root).as_posix()}")
