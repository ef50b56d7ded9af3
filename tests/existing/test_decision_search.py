"""The search for a proof load or a size, on margins that jump as a sampled β can."""

import math
from functools import cache

import pytest

from calib.existing.trials import rising_root


@pytest.mark.parametrize("jump_at", [0.0, 0.3])
@pytest.mark.parametrize(("below", "above"), [(-0.02, 0.02), (-0.02, math.inf), (-math.inf, 0.02)])
def test_a_jump_ends_the_search_soon_and_on_the_safe_side(jump_at, below, above):
    margin = cache(lambda step: above if step > jump_at else below)
    assert jump_at < rising_root(margin, [0.5]) < jump_at + 1e-3
    assert margin.cache_info().misses <= 18
