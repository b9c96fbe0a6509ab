"""Writes stations' ocean loading as a BLQ file."""

from collections.abc import Mapping

from hil.formats.readers.ocean_loading import WAVES
from hil.formats.writers.output_file import Output
from onboard.arrays import Floats


def write_ocean_loading(output: Output, stations: Mapping[str, Floats], remark: str) -> None:
    """The tables are laid out as `read_ocean_loading` gives them."""
    lines = ["$$ Ocean loading displacement", f"$$ {remark}"]
    lines += [f"$$ COLUMN ORDER:  {'  '.join(WAVES)}", "$$ END HEADER"]
    for name, (amplitudes_m, lags_deg) in stations.items():
        lines.append(f"  {name}")
        lines += [
            " " + "".join(f"{one:7.5f}".replace("0.", " .") for one in row) for row in amplitudes_m
        ]
        lines += [" " + "".join(f"{one:7.1f}" for one in row) for row in lags_deg]
    output.write("\n".join([*lines, "$$ END TABLE\n"]))
