import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from tests.plugin.markets import FlatMarket, include_todays_events


@pytest.fixture(autouse=True)
def _quantlib_settings():
    yield
    dbl.unregister()
    include_todays_events(False)
    ql.IndexManager.instance().clearHistories()


@pytest.fixture
def market():
    return FlatMarket()


@pytest.fixture
def engine(market):
    return dbl.AnalyticEngine(market.process)
