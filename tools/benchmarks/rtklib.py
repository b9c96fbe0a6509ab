"""RTKLIB's dual-frequency kinematic PPP, with the best settings that a search has found.

Its files are unpacked and converted beforehand, off the clock.
"""

import gzip
import shutil
import sys
from pathlib import Path

import hatanaka
import numpy as np

from hil import Orbit
from hil.formats.readers.biases import read_bias_sinex
from hil.formats.readers.observation_table import FIELD_WIDTH, VALUE_WIDTH
from onboard.epoch import BANDS_HZ, Band
from onboard.gps_time import from_week_seconds
from onboard.satellites import LIGHT_M_S, satellite_name

_COMMON = """pos1-posmode=ppp-kine pos1-frequency=l1+2 pos1-ionoopt=dual-freq pos1-tropopt=saas
    pos1-sateph=precise pos1-elmask=0 pos1-posopt1=on pos1-posopt5=on pos2-armode=off
    pos2-rejionno=100 out-solformat=xyz out-timeform=tow out-timendec=9"""
# Its model of the wind-up is for an antenna on the ground, and here costs both accuracy and time.
_GRACE_B = """pos1-navsys=1 file-satantfile=igs05.atx file-dcbfile=P1C1_ALL.DCB
    stats-eratio1=200 stats-errphaseel=0.002 pos2-slipthres=1 stats-prnbias=0.003"""
_SIMULATED = """pos1-navsys=41 file-satantfile=rtklib.atx file-dcbfile=P1C1.DCB
    stats-eratio1=700 stats-errphaseel=0.001 pos2-slipthres=0.08"""
# For each system: its first frequency, the simulated second, and the second that RTKLIB takes.
_FREQUENCIES_HZ = {
    b"E": (1575.42e6, BANDS_HZ[Band.L5], BANDS_HZ[Band.E5B]),
    b"C": (1561.098e6, BANDS_HZ[Band.B3], BANDS_HZ[Band.E5B]),
}
# It reads an antenna's two bands from the entries 01 and 02, whatever the system.
_ANTENNA_BANDS = {"   E05": "   E02", "   C02": "   C01", "   C06": "   C02"}
_SECOND_CODE = 4  # among code, phase, Doppler and strength of each band


def prepare_grace_b(day: Path, work: Path) -> list[str]:
    observations = hatanaka.decompress((day / "GRCB2080.10D").read_bytes())
    (work / "GRCB2080.10O").write_bytes(b"     2.11" + observations[9:])
    (work / "igs05.atx").write_bytes(gzip.decompress((day / "igs05.atx.gz").read_bytes()))
    shutil.copyfile(day / "P1C1_ALL.DCB", work / "P1C1_ALL.DCB")
    orbits = [shutil.copyfile(one, work / f"{one.stem}.sp3").name for one in day.glob("COD*.EPH")]
    return _command(work, _GRACE_B, ["GRCB2080.10O", str(day / "fitted.10n"), *sorted(orbits)])


def prepare_simulated(work: Path) -> list[str]:
    """For a dual-frequency flight with precise products, which was simulated into `work`."""
    with (work / "flight.rnx").open("rb") as log, (work / "rtklib.rnx").open("wb") as moved:
        for line in log:
            moved.write(line.replace(b"5Q", b"7Q").replace(b"6I", b"7I"))
            if b"END OF HEADER" in line:
                break
        moved.writelines(map(_on_rtklib_s_band, log))
    antennas = (work / "antennas.atx").read_text()
    for own, read in _ANTENNA_BANDS.items():
        antennas = antennas.replace(f"\n{own}", f"\n{read}")
    (work / "rtklib.atx").write_text(antennas)
    biases = read_bias_sinex(work / "biases.bia").biases
    biases_ns = {(one.satellite, one.code): 1e9 * one.value_m / LIGHT_M_S for one in biases}
    rows = (
        f"{satellite_name(number):26}{value_ns - biases_ns[number, 'C1C']:9.3f}\n"
        for (number, code), value_ns in biases_ns.items()
        if code == "C1W"
    )
    (work / "P1C1.DCB").write_text("DIFFERENTIAL (P1-C1) CODE BIASES\n" + "".join(rows))
    return _command(work, _SIMULATED, ["rtklib.rnx", "flight.nav", "orbits.sp3", "clocks.clk"])


def read_rtklib(work: Path, antenna_height_m: float) -> Orbit:
    """It gives the antenna, which stands above the centre of mass."""
    table = np.loadtxt(path := work / "rtklib.pos", comments="%", usecols=range(5))
    antenna_m = table[:, 2:]
    centre_m = antenna_m * (1 - antenna_height_m / np.linalg.norm(antenna_m, axis=1, keepdims=True))
    return Orbit(path, from_week_seconds(table[:, 0], table[:, 1]), centre_m, centre_m * np.nan)


def _command(work: Path, options: str, inputs: list[str]) -> list[str]:
    if not shutil.which("rnx2rtkp"):
        sys.exit("rnx2rtkp is missing; on Debian it is in the package rtklib")
    (work / "ppp.conf").write_text("\n".join(f"{_COMMON} {options}".split()) + "\n")
    return ["rnx2rtkp", "-k", "ppp.conf", "-o", "rtklib.pos", *inputs]


def _on_rtklib_s_band(record: bytes) -> bytes:
    """Its PPP would leave out Galileo and BeiDou, which it pairs only with E5b and B2I.

    The second code and phase move to that band along the ionosphere's law, which leaves their
    ionosphere-free combinations with the first as they are.
    """
    if not (frequencies_hz := _FREQUENCIES_HZ.get(record[:1])):
        return record
    first_hz, own_hz, moved_hz = frequencies_hz
    share = ((first_hz / moved_hz) ** 2 - 1) / ((first_hz / own_hz) ** 2 - 1)
    for index, units in enumerate([(1.0, 1.0, 1.0), frequencies_hz]):
        start, first = 3 + FIELD_WIDTH * (_SECOND_CODE + index), 3 + FIELD_WIDTH * index
        fields = [record[at : at + VALUE_WIDTH].strip() for at in (first, start)]
        if all(fields):
            base, own = (float(field) / unit for field, unit in zip(fields, units, strict=False))
            value = b"%14.3f" % (units[2] * (base + share * (own - base)))
            record = record[:start] + value + record[start + VALUE_WIDTH :]
    return record
