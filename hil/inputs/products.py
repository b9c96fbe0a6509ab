"""Joins orbit, clock, bias, antenna and navigation files into one source of ephemerides."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hil.errors import InputError, warn
from hil.formats.readers.antex import read_antex
from hil.formats.readers.biases import BiasFile, read_bias_sinex, read_dcb
from hil.formats.readers.clocks import ClockFile, read_clocks
from hil.formats.readers.kinds import Kind
from hil.formats.readers.sp3 import Sp3, read_sp3
from hil.inputs.corrections import HeardProducts, read_heard_products, warn_of_rivals
from hil.inputs.group_delays import for_one_frequency
from hil.inputs.product_quality import QualityWatch, matching_antennas
from onboard.arrays import Integers
from onboard.ephemerides.antennas import Antenna, Antennas
from onboard.ephemerides.broadcast import BroadcastEphemerides
from onboard.ephemerides.nodes import Nodes
from onboard.ephemerides.precise import PreciseEphemerides
from onboard.ephemerides.provider import Ephemerides
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.gps_time import WEEK_NS, GpsTime, describe_span, from_records
from onboard.satellites import FIRST_UNUSED_SATELLITE, system_letter

PRODUCT_KINDS = (
    Kind.NAVIGATION,
    Kind.SP3,
    Kind.CLOCKS,
    Kind.ANTEX,
    Kind.DCB,
    Kind.BIAS_SINEX,
    Kind.E6_PAGES,
)


@dataclass(frozen=True)
class Coverage:
    """The times of the orbits or clocks in one file."""

    path: Path
    kind: Kind
    first_ns: int
    last_ns: int

    def __str__(self) -> str:
        return f"{self.path} covers {describe_span(self.first_ns, self.last_ns)}"


@dataclass(frozen=True)
class Products:
    ephemerides: Ephemerides
    coverage: list[Coverage]
    received: ReceivedEphemerides | None = None  # where a receiver's own ephemerides go
    broadcast: BroadcastEphemerides | None = None
    # What integer ambiguities need.
    bias_files: Sequence[BiasFile] = ()
    wide_lanes: Sequence[tuple[Coverage, Mapping[int, float]]] = ()
    antennas: Sequence[Antenna] = ()
    quality: QualityWatch | None = None  # of precise products
    corrections: Sequence[Coverage] = ()  # by when they were heard
    product_logs: Sequence[Path] = ()  # receivers' logs that have only ephemerides or corrections

    @property
    def may_have_orbits(self) -> bool:
        return bool(self.coverage) or self.received is not None

    @property
    def date(self) -> GpsTime | None:
        """The middle of their times, if those lie within a week."""
        first_ns = min((one.first_ns for one in self.coverage), default=0)
        span_ns = max((one.last_ns for one in self.coverage), default=WEEK_NS) - first_ns
        return GpsTime.from_nanoseconds(first_ns + span_ns // 2) if span_ns < WEEK_NS else None

    @property
    def systems(self) -> set[str]:
        """The letters of the constellations that have any ephemeris."""
        sources = (self.ephemerides, self.broadcast)
        tables = (
            one for one in sources if isinstance(one, BroadcastEphemerides | PreciseEphemerides)
        )
        return {system_letter(number) for table in tables for number in table.satellites}

    def without_logs(self, files: Mapping[Kind, Sequence[Path]]) -> dict[Kind, list[Path]]:
        """The same files, but for the receivers' logs that have served as products."""
        return {
            kind: [path for path in paths if path not in self.product_logs]
            for kind, paths in files.items()
        }

    @property
    def precise(self) -> bool:
        return isinstance(self.ephemerides, PreciseEphemerides)


def load_products(
    files: Mapping[Kind, Sequence[Path]],
    receives_ephemerides: bool = False,
    iono_free: bool = False,
    date: GpsTime | None = None,
    group_delays: BroadcastEphemerides | None = None,
) -> Products:
    """Precise products where they are given, and otherwise broadcast ephemerides with their
    corrections. `date` is near the start of a stream that does not tell its week.
    `group_delays` serve precise products in place of a navigation file."""
    products = _load_files(files, receives_ephemerides, iono_free, group_delays)
    heard = read_heard_products(files, date or products.date)
    products = _with_heard(products, heard) if heard else products
    if not products.precise:
        _add_antennas(products, files.get(Kind.ANTEX, ()), heard)
    return products


def _add_antennas(
    products: Products, paths: Sequence[Path], heard: Mapping[Path, HeardProducts]
) -> None:
    """A receiver may yet bring corrections that need them."""
    is_needed = any(one.corrections.records["is_centre_of_mass"].any() for one in heard.values())
    if paths and products.broadcast and (is_needed or products.received):
        entries = matching_antennas({path: read_antex(path) for path in paths}, {})
        products.broadcast.antennas = Antennas(entries)
    for path in () if is_needed else paths:
        cause = "it only applies together with precise orbits (SP3)"
        warn(f"not used: {cause}, or with corrections to the centre of mass", path)


def _with_heard(products: Products, heard: Mapping[Path, HeardProducts]) -> Products:
    coverage, corrections, broadcast = list(products.coverage), [], products.broadcast
    assert broadcast is not None
    for path, file in heard.items():
        if len(file.sets):
            broadcast.add(file.sets)
            coverage.append(_cover(path, Kind.NAVIGATION, from_records(file.sets["orbit_time"])))
        if len(file.sets) and file.klobuchar:
            broadcast.add_klobuchar(0, file.klobuchar)
        if len(file.corrections):
            broadcast.corrections.add(file.corrections)
            corrections.append(_cover(path, Kind.E6_PAGES, file.corrections.heard_ns))
    warn_of_rivals({path: file.corrections for path, file in heard.items()})
    return replace(products, coverage=coverage, corrections=corrections, product_logs=list(heard))


def _load_files(
    files: Mapping[Kind, Sequence[Path]],
    receives_ephemerides: bool,
    iono_free: bool,
    group_delays: BroadcastEphemerides | None,
) -> Products:
    coverage: list[Coverage] = []
    bias_files = [read_dcb(path) for path in files.get(Kind.DCB, ())]
    bias_files += [read_bias_sinex(path) for path in files.get(Kind.BIAS_SINEX, ())]
    bias_files = bias_files if iono_free else list(map(for_one_frequency, bias_files))
    biases = [bias for file in bias_files for bias in file.biases]
    received = ReceivedEphemerides(biases=biases) if receives_ephemerides else None
    broadcast: BroadcastEphemerides | None = received
    if any(files.get(kind) for kind in (Kind.NAVIGATION, Kind.E6_PAGES, Kind.RECEIVER_LOG)):
        broadcast = received or BroadcastEphemerides(biases=biases)
        _load_broadcast(files.get(Kind.NAVIGATION, ()), broadcast, coverage)
    orbit_files = _load_orbits(files.get(Kind.SP3, ()), coverage)

    if not orbit_files:
        for path in files.get(Kind.CLOCKS, ()):
            warn("not used: it only applies together with precise orbits (SP3)", path)
        return Products(broadcast or BroadcastEphemerides(), coverage, received, broadcast)

    orbits = Nodes.merge([file.orbits for file in orbit_files.values()])
    clock_files = {path: read_clocks(path) for path in files.get(Kind.CLOCKS, ())}
    clocks = _load_clocks(clock_files, [*orbit_files.values()], coverage)
    if not len(clocks):
        raise InputError("it holds no satellite clocks; add a clock file", files[Kind.SP3][0])
    models = {path: file.antenna_models for path, file in orbit_files.items()}
    models |= {path: file.antenna_models for path, file in clock_files.items()}
    entries = matching_antennas(
        {path: read_antex(path) for path in files.get(Kind.ANTEX, ())}, models
    )
    antennas = Antennas(
        entries, not iono_free and any(file.own_band_antennas for file in bias_files)
    )
    precise = PreciseEphemerides(orbits, clocks, biases, antennas, broadcast or group_delays)
    wide_lanes = [
        (span, clock_files[span.path].wide_lanes_cycles)
        for span in coverage
        if span.kind is Kind.CLOCKS
    ]
    quality = QualityWatch(orbits, clocks, {path: one.orbits for path, one in orbit_files.items()})
    return Products(
        precise, coverage, received, broadcast, bias_files, wide_lanes, entries, quality
    )


def _load_broadcast(
    paths: Sequence[Path], broadcast: BroadcastEphemerides, coverage: list[Coverage]
) -> None:
    for path in paths:
        from hil.formats.readers.navigation import read_navigation

        navigation = read_navigation(path)
        if not len(navigation.records):
            warn("not used: it holds no GPS, Galileo or BeiDou ephemeris", path)
            continue
        broadcast.add(navigation.records)
        for from_ns, terms in navigation.klobuchar.items():
            broadcast.add_klobuchar(from_ns, terms)
        times_ns = from_records(navigation.records["orbit_time"])
        coverage.append(_cover(path, Kind.NAVIGATION, times_ns))


def _load_orbits(paths: Sequence[Path], coverage: list[Coverage]) -> dict[Path, Sp3]:
    files = {}
    for path in paths:
        file = read_sp3(path)
        if (file.orbits.satellites < FIRST_UNUSED_SATELLITE).any():
            files[path] = file
            coverage.append(_cover(path, Kind.SP3, file.orbits.times_ns))
        else:
            warn("not used: it holds no GPS, Galileo or BeiDou orbit", path)
    return files


def _load_clocks(
    files: Mapping[Path, ClockFile], orbit_files: list[Sp3], coverage: list[Coverage]
) -> Nodes:
    """Clock files, and the orbit files' clocks for the times and systems that they leave out."""
    tables = [file.clocks for file in orbit_files]
    finer = []
    for path, file in files.items():
        clocks = file.clocks
        if not len(clocks):
            warn("not used: it holds no satellite clocks", path)
            continue
        span = _cover(path, Kind.CLOCKS, clocks.times_ns)
        systems = np.flatnonzero(np.bincount(clocks.satellites // 100))
        tables = [
            table.where(
                (table.times_ns < span.first_ns)
                | (table.times_ns > span.last_ns)
                | ~np.isin(table.satellites // 100, systems)
            )
            for table in tables
        ]
        finer.append(clocks)
        coverage.append(span)
    return Nodes.merge(tables + finer)


def _cover(path: Path, kind: Kind, times_ns: Integers) -> Coverage:
    return Coverage(path, kind, int(times_ns.min()), int(times_ns.max()))
