"""The short test of each feature. `.ci/lowest` runs it on the lowest versions that pyproject.toml allows."""

import pytest

from tests.host.features import OTHERS, PRICING


@pytest.mark.slow
@pytest.mark.parametrize("name", [*PRICING, *OTHERS])
def test_a_feature_works(name):
    (PRICING | OTHERS)[name]()
