import os
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

from tests.support import ROOT, missing

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
plt.switch_backend("agg")


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("MORTUTOR_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        missing(f"the benchmark models are not in {folder}")
    return folder


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
