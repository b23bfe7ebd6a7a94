"""The first release's name for `python -m firmware_sim.native.generate`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("firmware_sim.native.generate", run_name="__main__")
