import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

import groundrain
from groundrain import registry

pytest.register_assert_rewrite("volumes")
os.environ.setdefault("PYART_QUIET", "1")
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real volumes."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GROUNDRAIN_TEST_DATA", default)).resolve()
    if not (folder / "rain").is_dir():
        message = "The real volumes are missing: set GROUNDRAIN_TEST_DATA to their folder."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
    return folder


@pytest.fixture(scope="session")
def radar():
    """The default simulated storm. Shared, so copy it before changing it."""
    return groundrain.simulate_volume()


@pytest.fixture(scope="session")
def result(radar):
    return groundrain.estimate_ground_rainfall(radar)


@pytest.fixture
def own_registry(monkeypatch):
    """Steps and methods registered in the test are forgotten after it."""
    groundrain.list_methods()
    monkeypatch.setattr(registry, "_steps", dict(registry._steps))
    monkeypatch.setattr(registry, "_methods", dict(registry._methods))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
