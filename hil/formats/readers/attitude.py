"""Reads attitude quaternions from CSV, and interpolates them to the epochs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.errors import InputError
from onboard.arrays import Floats, Integers
from onboard.ephemerides.nodes import Nodes, usual_step_ns
from onboard.gps_time import SECOND_NS

COLUMNS = ("q_w", "q_x", "q_y", "q_z")
# Star trackers drop samples; holes up to one and a half times this are bridged.
_LEAST_ATTITUDE_STEP_NS = 40 * SECOND_NS


@dataclass(frozen=True, eq=False)
class Attitudes:
    nodes: Nodes

    def at(self, times_ns: Integers) -> Floats:
        """Unit quaternions (w, x, y, z) along the shortest arc; zeros where there are none."""
        starts = self.nodes.locate(np.zeros(len(times_ns), np.int64), times_ns)
        rows = np.flatnonzero(starts >= 0)
        starts, node_times_ns = starts[rows], self.nodes.times_ns
        first, second = self.nodes.values[starts], self.nodes.values[starts + 1]
        share = (times_ns[rows] - node_times_ns[starts]) / np.diff(node_times_ns)[starts]
        cosine = (first * second).sum(axis=1)
        turns = np.arccos(np.minimum(np.abs(cosine), 1.0)) / np.pi
        # sinc keeps the weights finite where the attitude does not change.
        first_weight = (1 - share) * np.sinc((1 - share) * turns) / np.sinc(turns)
        second_weight = (
            share * np.sinc(share * turns) / np.sinc(turns) * np.where(cosine < 0, -1, 1)
        )
        quaternions = np.zeros((len(times_ns), 4))
        quaternions[rows] = first_weight[:, None] * first + second_weight[:, None] * second
        return quaternions


def read_attitudes(paths: Sequence[Path]) -> Attitudes:
    return Attitudes(Nodes.merge([_read(path) for path in paths]))


def _read(path: Path) -> Nodes:
    from hil.formats.text.table import read_table

    table = read_table(path, COLUMNS)
    quaternions = table.numbers(*COLUMNS)
    lengths = np.linalg.norm(quaternions.clip(-9, 9), axis=1)
    table = table.without(
        (table.partly_empty(*COLUMNS), lambda _: "the quaternion lacks a component"),
        (
            np.abs(lengths - 1) > 0.01,
            lambda row: f"the quaternion's length is {lengths[row]:.3g}, not 1",
        ),
    )
    times_ns, quaternions = table.times_ns, table.numbers(*COLUMNS)
    known = np.isfinite(quaternions[:, 0])
    if known.sum() < 2:
        raise InputError("it holds fewer than two attitudes", path)
    step_ns = max(usual_step_ns(times_ns), _LEAST_ATTITUDE_STEP_NS)
    units = quaternions[known] / np.linalg.norm(quaternions[known], axis=1, keepdims=True)
    return Nodes.of(np.zeros(len(units), np.int64), times_ns[known], units, step_ns)
