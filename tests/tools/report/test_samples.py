"""What a report keeps of a long log does not depend on how that comes in blocks."""

import numpy as np
import pytest

from leonav_tools.compute.samples import EvenSample


@pytest.mark.parametrize("block", [1, 7, 1000])
@pytest.mark.parametrize(("count", "stride"), [(100, 1), (101, 2), (777, 8)])
def test_a_sample_is_even_and_bounded(block, count, stride):
    sample, rows = EvenSample(100), np.arange(float(count))
    for first in range(0, count, block):
        sample.add(rows[first : first + block])
    assert (sample.stride, sample.rows().tolist()) == (stride, rows[::stride].tolist())
