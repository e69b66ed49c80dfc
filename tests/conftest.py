import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

from tests.support import DATA, missing

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
plt.switch_backend("agg")


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        missing(f"the benchmark models are not in {DATA}")
    return DATA


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
