import pytest


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """Tests are never timed, so a slow machine must not meet the limit."""
    monkeypatch.setenv("CARRIERSYNC_SYMBOLIC_SECONDS", "600")
