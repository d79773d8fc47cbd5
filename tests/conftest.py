import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def data():
    """The folder of public mission files."""
    folder = os.environ.get("MODRAYLEIGH_TEST_DATA")
    if not folder:
        pytest.skip("MODRAYLEIGH_TEST_DATA is not set")
    return Path(folder)
