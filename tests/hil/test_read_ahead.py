"""A decoder in another thread changes the ephemerides in step with its epochs."""

import numpy as np

from hil.runner.read_ahead import decode_ahead
from onboard.ephemerides.received import ReceivedEphemerides


def test_what_is_heard_counts_from_its_own_block_on_and_is_not_kept():
    received, waiting = ReceivedEphemerides(), []

    def blocks():
        for number in range(50):
            received.hear_klobuchar(number, [float(number)] * 8)
            waiting.append(len(received._held_back))
            yield number

    for number in decode_ahead(blocks(), received):
        assert received.klobuchar(np.array([99]))[0, 0] == number
    assert (number, max(waiting)) == (49, 1)
