"""Loads a study from text."""

import pytest

import sensitivity as sa


@pytest.fixture
def load(tmp_path):
    """A function that saves text as a study file, and loads it."""

    def load_text(text, encoding="utf-8"):
        path = tmp_path / "study.toml"
        path.write_bytes(text.encode(encoding))
        return sa.load_study(path)

    return load_text
