"""A real server and a real Chromium. See `tools/browser.py` for the steps that tests share."""

import pytest

from tests.support import unavailable
from tools.browser import chromium, serving, visitor


@pytest.fixture(scope="session")
def browser():
    with chromium(unavailable) as running:
        yield running


@pytest.fixture(scope="session")
def server():
    with serving() as url:
        yield url


@pytest.fixture
def page(browser):
    with visitor(browser) as tab:
        yield tab
