"""Times the core's step in the dynamic mode against the kinematic one, on GRACE-B's day."""

import sys
import time

import numpy as np

from benchmarks.flight_days import GRACE_B, data_folder
from hil import Recording
from hil.problems import silenced
from onboard import Config, EpochBlock, Navigator

LARGEST_RATIO = 5.0
ROUNDS = 7
CONFIGS = {
    "kinematic": Config(),
    "dynamic, degree 70": Config(mode="dynamic"),
    "dynamic, degree 120": Config(mode="dynamic", gravity_degree=120),
}


def main() -> int:
    with silenced():
        recording = Recording(GRACE_B.files(data_folder(__doc__)))
        block = EpochBlock.join(list(recording.blocks()))
    states = recording.ephemerides.states(block.observations, block.times_ns[block.owners])

    def seconds(config: Config) -> float:
        navigator, start_s = Navigator(config, recording.ephemerides), time.perf_counter()
        navigator.run(block, states)
        return time.perf_counter() - start_s

    spans_s = np.median([list(map(seconds, CONFIGS.values())) for _ in range(ROUNDS)], axis=0)
    for name, span_s in zip(CONFIGS, spans_s, strict=True):
        print(f"{name}: {1e6 * span_s / len(block):.0f} µs, {span_s / spans_s[0]:.2f} of kinematic")
    return int(spans_s[1] > LARGEST_RATIO * spans_s[0])


if __name__ == "__main__":
    sys.exit(main())
