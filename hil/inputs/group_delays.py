"""Some bias files set both signals of a satellite's clock to zero, and so tell no group delay."""

from collections import defaultdict
from dataclasses import replace

from hil.formats.readers.biases import BiasFile
from onboard.ephemerides.biases import CodeBias
from onboard.signals import CLOCK_PARTNER, CLOCK_SIGNAL, NO_SIGNAL, find_signal, signal_hz

_LOWEST_FIRST_BAND_HZ = 1.5e9


def for_one_frequency(file: BiasFile) -> BiasFile:
    """Such zeros suit the ionosphere-free combination alone, and are metres off on one band. Of
    their satellite only the differences among the first band's codes are kept."""
    zeros = defaultdict[int, dict[int, str]](dict)
    for bias in file.biases:
        if bias.value_m == 0 and not bias.other_code:
            zeros[bias.satellite][_signal(bias)] = bias.code
    datums = {
        satellite: codes[CLOCK_SIGNAL]
        for satellite, codes in zeros.items()
        if {CLOCK_SIGNAL, CLOCK_PARTNER} <= codes.keys()
    }
    kept = [one for one in file.biases if one.satellite not in datums]
    differences = [
        replace(one, other_code=one.other_code or datums[one.satellite])
        for one in file.biases
        if datums.get(one.satellite, one.code) != one.code and _is_on_first_band(one)
    ]
    tells_any = any(_signal(one) != NO_SIGNAL for one in kept)
    has_own_antennas = file.own_band_antennas and tells_any
    return replace(file, biases=kept + differences, own_band_antennas=has_own_antennas)


def _signal(bias: CodeBias) -> int:
    return find_signal(bias.satellite // 100, bias.code[1:])


def _is_on_first_band(bias: CodeBias) -> bool:
    signal = _signal(bias)
    return signal != NO_SIGNAL and signal_hz(bias.satellite // 100, signal) > _LOWEST_FIRST_BAND_HZ
