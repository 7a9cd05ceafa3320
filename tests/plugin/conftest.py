import pytest
import QuantLib as ql

import ql_dbarrier as dbl
from tests.plugin.markets import TODAY, FlatMarket, include_todays_events, move_to


@pytest.fixture(autouse=True)
def _quantlib_settings():
    move_to(TODAY)
    yield
    dbl.unregister()
    include_todays_events(False)
    ql.IndexManager.instance().clearHistories()
    move_to(ql.Date())


@pytest.fixture
def market():
    return FlatMarket()


@pytest.fixture
def engine(market):
    return dbl.AnalyticEngine(market.process)
