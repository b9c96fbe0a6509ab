"""Writes ANTEX 1.4: a receiver antenna's model, or simulated antennas that have no pattern."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hil.formats.writers.output_file import Output
from hil.formats.writers.rinex_header import END, labelled
from onboard.arrays import Floats
from onboard.ephemerides.antennas import NADIRS_DEG, PhaseCentre

ANTENNA_TYPE = "SIMULATED       NONE"
_TYPE_WIDTH, _RADOME_WIDTH = 20, 4


def write_antex(
    output: Output, antennas: Iterable[tuple[str, Sequence[str], Floats]], remark: str
) -> None:
    """Each antenna is a satellite's name, its bands such as `G01`, and its offset in metres.

    One without a name is a receiver's, of `ANTENNA_TYPE`.
    """
    lines, angles_deg = _header([remark]), NADIRS_DEG.astype(float)
    for name, bands, offset_m in antennas:
        centre = PhaseCentre(offset_m, angles_deg, 0 * angles_deg)
        title = f"{'SIMULATED':<20}{name}" if name else ANTENNA_TYPE
        lines += _entry(title, f"{0:46d}", dict.fromkeys(bands, centre))
    output.write("".join(lines))


def write_receiver_antenna(
    output: Output, name: str, bands: Mapping[str, PhaseCentre], remarks: Sequence[str]
) -> None:
    """`name` is the type and any radome. The bands share one grid."""
    kind, _, radome = name.rpartition(" ")
    if kind and len(radome) == _RADOME_WIDTH:
        name = f"{kind} ".ljust(_TYPE_WIDTH - _RADOME_WIDTH) + radome
    method = f"{'FIELD':<20}{'leonav':<20}{1:6d}"
    output.write("".join(_header(remarks) + _entry(name, method, bands)))


def _header(remarks: Sequence[str]) -> list[str]:
    return [
        labelled("     1.4            M", "ANTEX VERSION / SYST"),
        labelled("A", "PCV TYPE / REFANT"),
        *(labelled(remark, "COMMENT") for remark in remarks),
        END,
    ]


def _entry(title: str, method: str, bands: Mapping[str, PhaseCentre]) -> list[str]:
    first = next(iter(bands.values()))
    angles_deg, grid_m = first.nadir_angles_deg, first.azimuth_pattern_m
    step_deg = 0.0 if grid_m is None else 360 / (len(grid_m) - 1)
    zeniths_deg = angles_deg[0], angles_deg[-1], angles_deg[1] - angles_deg[0]
    lines = [
        labelled("", "START OF ANTENNA"),
        labelled(title, "TYPE / SERIAL NO"),
        labelled(method, "METH / BY / # / DATE"),
        labelled(f"{step_deg:8.1f}", "DAZI"),
        labelled("  " + "".join(f"{one:6.1f}" for one in zeniths_deg), "ZEN1 / ZEN2 / DZEN"),
        labelled(f"{len(bands):6d}", "# OF FREQUENCIES"),
    ]
    for band, centre in bands.items():
        rows_m = () if centre.azimuth_pattern_m is None else centre.azimuth_pattern_m
        lines += [
            labelled(f"   {band}", "START OF FREQUENCY"),
            labelled("".join(f"{1e3 * one:10.2f}" for one in centre.offset_m), "NORTH / EAST / UP"),
            _row("   NOAZI", centre.pattern_m),
            *(_row(f"{step_deg * index:8.1f}", row_m) for index, row_m in enumerate(rows_m)),
            labelled(f"   {band}", "END OF FREQUENCY"),
        ]
    return [*lines, labelled("", "END OF ANTENNA")]


def _row(lead: str, pattern_m: Floats) -> str:
    """A field holds ten metres."""
    return lead + "".join(f"{one:8.2f}" for one in np.clip(1e3 * pattern_m, -9999, 9999)) + "\n"
