"""Reads satellite biases from CODE's DCB files and from Bias-SINEX 1.00."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hil.errors import InputError, Warnings, counted, warn
from hil.formats.text.fields import NO_SATELLITE, parse_satellites, to_float, to_satellite
from hil.formats.text.line_reader import read_lines
from onboard.ephemerides.biases import CodeBias
from onboard.gps_time import FOREVER_NS
from onboard.satellites import LIGHT_M_S

_METRES_PER_NS = LIGHT_M_S * 1e-9
_DCB_TITLE = re.compile(r"DIFFERENTIAL \((\w\w)-(\w\w)\) CODE BIASES")
_DCB_SATELLITE = re.compile(r"[A-Z]\d\d {20}")
_DCB_CODES = {"P1": "C1W", "P2": "C2W", "C1": "C1C", "C2": "C2C"}


@dataclass(frozen=True, eq=False)
class BiasFile:
    biases: list[CodeBias]
    own_band_antennas: bool = False  # estimated with each signal's own phase centre
    phase_biases: list[CodeBias] = field(default_factory=list)  # of signals such as L1C


def read_dcb(path: Path) -> BiasFile:
    lines, warnings = read_lines(path), Warnings(path)
    biases, codes = [], None
    for row, text in enumerate(lines):
        if title := _DCB_TITLE.search(text):
            codes = [_DCB_CODES.get(name, name) for name in title.groups()]
        elif codes and _DCB_SATELLITE.match(text):
            satellite, value_ns = to_satellite(text), to_float(text[26:35])
            if satellite == NO_SATELLITE or np.isnan(value_ns) or len(text) < 35:
                warnings.warn("the bias is unreadable, and is skipped", lines.number(row))
            else:
                biases.append(CodeBias(satellite, codes[0], codes[1], value_ns * _METRES_PER_NS))
    if not biases:
        raise InputError("the file holds no satellite biases", path)
    return BiasFile(biases)


def read_bias_sinex(path: Path) -> BiasFile:
    from hil.formats.readers.sinex import read_sinex_time

    lines, warnings = read_lines(path), Warnings(path)
    rows = np.sort(np.concatenate([lines.starting_with(b" OSB "), lines.starting_with(b" DSB ")]))
    satellites = parse_satellites(lines.cut(rows, 11, 3))
    of_satellite = (lines.cut(rows, 15, 9) == ord(" ")).all(axis=1) & (satellites != NO_SATELLITE)
    wanted = of_satellite & np.isin(lines.cut(rows, 25, 1)[:, 0], list(b"CL"))
    rows, satellites = rows[wanted], satellites[wanted]
    values_ns = lines.numbers(rows, 69, 22)[0]

    biases, in_cycles = [], 0
    for row, satellite, value_ns in zip(rows, satellites.tolist(), values_ns.tolist(), strict=True):
        text = lines.text(row)
        first_ns = read_sinex_time(text[35:49], 0)
        last_ns = read_sinex_time(text[50:64], FOREVER_NS)
        if text[25] == "L" and text[65:69] != "ns  ":  # which CODE and others do not use
            in_cycles += 1
            continue
        if first_ns is None or last_ns is None or np.isnan(value_ns) or text[65:69] != "ns  ":
            warnings.warn("the bias is unreadable, and is skipped", lines.number(row))
            continue
        codes = text[25:29].strip(), text[30:34].strip()
        biases.append(CodeBias(satellite, *codes, value_ns * _METRES_PER_NS, first_ns, last_ns))
    of_codes, of_phases = ([one for one in biases if one.code[0] == kind] for kind in "CL")
    if not of_codes:
        raise InputError("the file holds no satellite code biases", path)
    if in_cycles:
        warn(f"not used: {counted(in_cycles, 'phase value')} in another unit than ns", path)
    if not len(lines.starting_with(b"%=ENDBIA")):
        warnings.warn("the file is cut off; what is whole is used", lines.number(len(lines) - 1))
    models = [lines.text(row).split()[1:] for row in lines.starting_with(b" APC_MODEL")]
    return BiasFile(of_codes, any(model not in ([], ["NONE"]) for model in models), of_phases)
