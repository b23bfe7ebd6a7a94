from functools import cache

import pytest

from edge_asr_export import build_image
from firmware.rig import altered
from models import random_model

GRAMMAR = """#JSGF V1.0;
grammar drills;
public <run> = alpha [bravo] (charlie | delta | bravo alpha)+ [alpha] | (delta | bravo)+ charlie | bravo;
"""


@pytest.fixture(scope="session")
def image_of(tmp_path_factory):
    """Makes the image of a random model with two grammars, with any parameters overridden."""
    folder = tmp_path_factory.mktemp("grammars")
    (folder / "drills.jsgf").write_text(GRAMMAR)
    (folder / "short.txt").write_text("alpha\nbravo delta\ncharlie\n")

    @cache
    def plain(front_end, network):
        return build_image(random_model(front_end, network), [folder / "drills.jsgf", folder / "short.txt"])

    def image(front_end="default", network=True, tables=None, **parameters):
        return altered(plain(front_end, network), **parameters, **(tables or {}))

    return image
