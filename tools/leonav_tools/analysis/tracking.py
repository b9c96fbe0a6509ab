"""Every observation of a log, with what the filter made of it."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from hil import Recording
from hil.playback import replay_with_epochs
from onboard import EpochBlock, SolutionBlock
from onboard.solution import SOLUTION, TRACK


@dataclass(frozen=True, eq=False)
class Tracking:
    block: EpochBlock
    solutions: SolutionBlock | None  # with tracks and events; None for want of GNSS orbits


def track(recording: Recording, each: Callable[[SolutionBlock], None] = lambda _: None) -> Tracking:
    """Runs the filter if there are products, and calls `each` as its solutions come."""
    if not recording.products.may_have_orbits:
        return Tracking(EpochBlock.join(list(recording.blocks())), None)
    blocks, parts = [], []
    with closing(replay_with_epochs(recording, with_tracks=True)) as pairs:
        for block, solutions in pairs:
            each(solutions)
            blocks.append(block)
            parts.append(solutions)
    whole = SolutionBlock(
        np.concatenate([part.records for part in parts], dtype=SOLUTION),
        tuple(event for part in parts for event in part.events),
        np.concatenate([part.tracks for part in parts if part.tracks is not None], dtype=TRACK),
    )
    return Tracking(EpochBlock.join(blocks), whole)
