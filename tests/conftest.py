from importlib import import_module

import pytest

MARKETS = {"conformance": "engines", "grids": "markets", "heston": "markets", "plugin": "markets", "smile": "markets"}


@pytest.fixture(autouse=True)
def _evaluation_date(request):
    """The tests in those folders run on the day for which their markets are built."""
    if (folder := request.path.parent.name) not in MARKETS:
        yield
        return
    markets = import_module(f"tests.{folder}.{MARKETS[folder]}")
    settings = markets.ql.Settings.instance()
    settings.evaluationDate = markets.TODAY
    yield
    settings.evaluationDate = markets.ql.Date()
