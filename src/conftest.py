"""The examples in docstrings register steps and open figures. None may outlast its example."""

from collections.abc import Iterator

import pytest


@pytest.fixture(autouse=True)
def _leave_no_trace(monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    import matplotlib.pyplot as plt

    from groundrain import methods, registry  # noqa: F401  (the built-ins come first)

    monkeypatch.setattr(registry, "_steps", dict(registry._steps))
    monkeypatch.setattr(registry, "_methods", dict(registry._methods))
    yield
    plt.close("all")
