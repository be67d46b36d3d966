"""Marks for the tests that cannot run everywhere."""

import os

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs bash, signals, links or file modes")
