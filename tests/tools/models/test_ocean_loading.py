"""BLQ files, and the displacements that they give."""

import numpy as np
import pytest

from hil import InputError
from hil.formats.readers.kinds import Kind, identify
from hil.formats.readers.ocean_loading import read_ocean_loading
from leonav_tools.estimation.ground import Ground
from leonav_tools.models.earth import Earth
from onboard import GpsTime

# The second test case of the IERS's HARDISP, and every third hour of its result from 0 h UTC on
# 25 June 2009: upward, southward and westward, in millimetres.
REYKJAVIK = """$$ Ocean loading displacement
$$ COLUMN ORDER:  M2  S2  N2  K2  K1  O1  P1  Q1  MF  MM SSA
  Reykjavik
$$ lon/lat:  -21.9555   64.1388    0.00
  .02359 .01481 .00448 .00419 .00273 .00033 .00088 .00005 .00081 .00034 .00034
  .00514 .00280 .00089 .00078 .00106 .00074 .00035 .00018 .00004 .00001 .00003
  .00209 .00077 .00051 .00021 .00151 .00066 .00047 .00019 .00014 .00008 .00006
    78.5  102.3   76.3  104.1  -52.0 -160.4  -52.6 -128.0 -174.8 -175.7 -178.1
    54.2   93.8   38.9   96.9    2.3  -12.5    3.1  -31.6 -144.4 -122.6 -173.5
   156.2 -167.1  141.9 -164.9  155.9  178.7  155.6 -168.5  177.7  178.7  179.7
$$ END TABLE
"""
HARDISP_MM = [
    [-26.799, -0.581, -4.764],
    [27.166, -0.516, 5.196],
    [31.016, 2.290, 2.531],
    [-18.559, 0.586, -6.015],
    [-26.579, -4.114, -1.969],
    [18.492, -3.477, 8.446],
    [25.972, 2.101, 5.508],
    [-21.034, 3.733, -6.421],
]


def test_a_station_moves_as_the_iers_s_own_program_has_it(write):
    table = read_ocean_loading(write(REYKJAVIK))["REYKJAVIK"]
    earth = Earth(GpsTime.from_iso("2009-06-25T00:00:15").nanoseconds, 86_400)
    marker_m, seconds = np.array([2587384.0, -1043033, 5716564]), 10_800.0 * np.arange(8)
    loaded, bare = (Ground(earth, marker_m, None, None, one) for one in (table, None))
    up, east, north = loaded.site.axes @ (loaded.levers_m(seconds) - bare.levers_m(seconds)).T
    np.testing.assert_allclose(1e3 * np.column_stack([up, -north, -east]), HARDISP_MM, atol=0.8)


def test_a_file_is_recognised_with_or_without_its_comments(write):
    bare = "".join(line for line in REYKJAVIK.splitlines(True) if not line.startswith("$$"))
    assert {identify(write(text)) for text in (REYKJAVIK, bare)} == {Kind.OCEAN_LOADING}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("M2  S2", "S2  M2", "line 2: its columns must be those of M2 S2"),
        (" .00034 .00034", " .00034", "line 5: a row must have 11 numbers"),
        ("    54.2", "$$", "line 3: REYKJAVIK has 5 rows"),
        (".02359", "23.590", "no displacements in metres"),
        ("  Reykjavik", "", "name must stand on a line before"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(write, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_ocean_loading(write(REYKJAVIK.replace(old, new)))
