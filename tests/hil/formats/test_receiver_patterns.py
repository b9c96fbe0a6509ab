import gzip

import numpy as np
import pytest

from hil.formats.readers.antex import read_receiver_antennas
from tests.support.real_data import find

CHOKE_RING = "ASH700936A_M NONE"


def toward(azimuths_deg, zeniths_deg):
    azimuths, zeniths = np.radians(azimuths_deg), np.radians(zeniths_deg)
    level = np.sin(zeniths)
    return np.column_stack([level * np.cos(azimuths), level * np.sin(azimuths), np.cos(zeniths)])


def test_a_receiver_s_pattern_depends_on_the_azimuth_as_the_file_prints_it():
    (path,) = find("grace-b*/igs05.atx.gz")
    centre = read_receiver_antennas(path, [CHOKE_RING])[CHOKE_RING].bands["G01"]
    directions = toward([0, 60, 57.5, 360], [45, 45, 42.5, 45])
    printed_mm = [-8.63, -8.20, -(7.93 + 8.25 + 7.88 + 8.20) / 4, -8.63]
    expected_mm = printed_mm - directions @ [0.60, -0.46, 91.24]
    assert 1e3 * centre.delays_m(directions) == pytest.approx(expected_mm)


@pytest.mark.parametrize("damage", [lambda row: "", lambda row: row[:40] + "\n"])
def test_an_antenna_that_lacks_an_azimuth_is_skipped_with_a_warning(write, caplog, damage):
    text = gzip.decompress(find("grace-b*/igs05.atx.gz")[0].read_bytes()).decode()
    rows = text[text.index("ASH700936A_M    NONE") :].splitlines(keepends=True)[:200]
    rows[20] = damage(rows[20])
    assert not read_receiver_antennas(write(text[:81] + "".join(rows)), [CHOKE_RING])
    assert "azimuths" in caplog.text
