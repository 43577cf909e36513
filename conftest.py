"""Settings for the tests and the doctests."""

from collections.abc import Iterator

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

from specutils_akf.api.registry import METHODS

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _restore_methods() -> Iterator[None]:
    """Forget the methods that a test registers."""
    before = dict(METHODS)
    yield
    METHODS.clear()
    METHODS.update(before)


@pytest.fixture(autouse=True)
def _close_figures() -> Iterator[None]:
    """Close the figures that a doctest leaves open."""
    yield
    pyplot.close("all")
