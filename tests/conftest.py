import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def quick_tuner(monkeypatch):
    """Tune on few futures, for a test that does not judge how well the tuner does."""
    monkeypatch.setattr("seasonsim.policies.survival.tuner.FUTURES", 128)
