"""Watches whether the products serve the observations, and says so where they do not."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hil.errors import listed, warn
from hil.formats.readers.kinds import Kind
from hil.inputs.accounts import name_systems
from hil.inputs.products import Products
from onboard.arrays import Flags, Integers, Records
from onboard.config import Config
from onboard.ephemerides.provider import BIAS_UNKNOWN, BROADCAST, CORRECTED, NO_SOURCE, PRECISE
from onboard.epoch import EpochBlock
from onboard.gps_time import describe_span
from onboard.satellites import satellite_name, system_letter

_NOTABLE_GUESS_M = 2.5  # the sigma of a delay; a smaller one costs the orbit little


@dataclass
class EpochSpan:
    """How many epochs share a problem, and from when to when."""

    count: int = 0
    first_ns: int = 0
    last_ns: int = 0

    def add(self, times_ns: Integers) -> None:
        if len(times_ns):
            self.first_ns = self.first_ns if self.count else int(times_ns[0])
            self.last_ns = int(times_ns[-1])
            self.count += len(times_ns)

    @property
    def span(self) -> str:
        return describe_span(self.first_ns, self.last_ns)


@dataclass
class CoverageMonitor:
    products: Products
    source: str | Path  # of the observations
    config: Config
    navigation_messages: str = "the navigation messages"  # as the receiver's maker names them
    epochs: EpochSpan = field(default_factory=EpochSpan)
    unserved: EpochSpan = field(default_factory=EpochSpan)
    fallen_back: EpochSpan = field(default_factory=EpochSpan)
    seen: set[int] = field(default_factory=set)
    served: set[int] = field(default_factory=set)
    unhealthy: set[int] = field(default_factory=set)
    with_code: set[int] = field(default_factory=set)
    with_two_codes: set[int] = field(default_factory=set)
    with_guessed_delay: set[int] = field(default_factory=set)
    without_antenna: set[int] = field(default_factory=set)
    without_bias: set[int] = field(default_factory=set)
    corrected: set[int] = field(default_factory=set)
    uncorrected: set[int] = field(default_factory=set)
    without_corrections: EpochSpan = field(default_factory=EpochSpan)

    def watch(self, block: EpochBlock, states: Records) -> None:
        times_ns, owners = block.times_ns, block.owners
        satellites = block.observations["satellite"].astype(np.int64)
        sources = states["source"].copy()
        served, precise = sources != NO_SOURCE, sources == PRECISE

        def epochs_with(rows: Flags) -> Flags:
            return np.bincount(owners[rows], minlength=len(block)) > 0

        def among(rows: Flags) -> list[int]:
            return list(np.flatnonzero(np.bincount(satellites[rows])).tolist())

        self.epochs.add(times_ns)
        self.unserved.add(times_ns[(block.counts > 0) & ~epochs_with(served)])
        if self.products.precise:
            self.fallen_back.add(times_ns[epochs_with(served) & ~epochs_with(precise)])
        self.seen.update(np.flatnonzero(np.bincount(satellites)).tolist())
        self.served.update(among(served))
        self.unhealthy.update(among(states["is_unhealthy"] > 0))
        has_code = np.abs(block.observations["code_m"]) > 0
        has_two = has_code & (np.abs(block.observations["second_code_m"]) > 0)
        self.with_code.update(among(has_code))
        self.with_two_codes.update(among(has_two))
        guesses_m = states["code_bias_sigma_m"] * has_code
        if self.config.observable == "iono-free":
            bands = block.observations["second_band"]
            guesses_m = states["iono_free_sigma_m"][np.arange(len(bands)), bands] * has_two
        self.with_guessed_delay.update(among(guesses_m > _NOTABLE_GUESS_M))
        self.without_antenna.update(among(served & (states["has_antenna"] == 0)))
        corrected, uncorrected = states["source"] == CORRECTED, states["source"] == BROADCAST
        self.corrected.update(among(corrected))
        self.uncorrected.update(among(uncorrected))
        self.without_corrections.add(times_ns[epochs_with(uncorrected) & ~epochs_with(corrected)])
        self.without_bias.update(among(precise & (states["bias_quality"] == BIAS_UNKNOWN)))

    def why_unserved(self) -> str:
        if not self.products.coverage and not self.served:
            return (
                "it holds no whole ephemeris for its satellites; add a navigation file, or enable "
                f"{self.navigation_messages} in the receiver and record for a minute or more"
            )
        known = self.products.systems
        if lacking := {system_letter(number) for number in self._wanted(self.seen)} - known:
            names = name_systems(lacking)
            return (
                f"it has observations of {names}, and ephemerides only of {name_systems(known)}; "
                f"add a navigation or SP3 file that has {names}"
            )
        if not self.served:
            return (
                f"no ephemeris serves its observations, {self.epochs.span}; {self._spans()}; "
                "add products for that time and its satellites"
            )
        return (
            f"too few of its satellites have an ephemeris, {self.epochs.span}; {self._spans()}; "
            "add products that have them all"
        )

    def report(self) -> None:
        for epochs, problem in (
            (self.unserved, "have no ephemeris, so their observations are not used"),
            (self.fallen_back, "use broadcast ephemerides, for want of precise ones"),
        ):
            if epochs.count:
                self._warn(
                    f"{epochs.count:,} of its epochs ({epochs.span}) {problem}; "
                    f"the observations cover {self.epochs.span}; {self._spans()}"
                )
        self._warn_of_short_clock_files()
        self._warn_of_corrections()
        is_iono_free = self.config.observable == "iono-free"
        one_band = self.with_code - self.with_two_codes if is_iono_free else set()
        for satellites, problem in (
            (self.seen - self.served - self.unhealthy, "no usable ephemeris"),
            (self.unhealthy, "an ephemeris marked unhealthy"),
            (self.served - self.with_code, "no code that leonav can use"),
            (one_band, "no second frequency, which iono-free needs,"),
            (
                self.with_guessed_delay - self.without_bias,
                "no delay of the tracked signal (add RINEX 4 navigation with CNAV or B-CNAV, or a "
                "Bias-SINEX file)",
            ),
            (self.without_antenna, "no antenna offset (add an ANTEX file for that day)"),
            (self.without_bias, "no code bias (add a DCB, Bias-SINEX or navigation file)"),
        ):
            if names := [satellite_name(number) for number in self._wanted(satellites)]:
                self._warn(f"{problem} for {listed(names)}")

    def _wanted(self, satellites: set[int]) -> list[int]:
        return sorted(one for one in satellites if system_letter(one) in self.config.systems)

    def _warn_of_corrections(self) -> None:
        broadcast, lacking = self.products.broadcast, self.without_corrections
        if broadcast is None or not broadcast.corrections:
            return
        spans = "".join(f"; {span}" for span in self.products.corrections)
        if not self.corrected:
            cause = "none is valid at its epochs and names an ephemeris that is at hand"
            cause = "the precise products are better" if self.products.precise else cause
            self._warn(
                f"the corrections are not used: {cause}; it covers {self.epochs.span}{spans}"
            )
            return
        if lacking.count:
            epochs = f"{lacking.count:,} of its epochs ({lacking.span})"
            self._warn(f"no satellite is corrected at {epochs}{spans}")
        systems = {system_letter(number) for number in self.corrected}
        never = self._wanted(self.uncorrected - self.corrected)
        if names := [satellite_name(one) for one in never if system_letter(one) in systems]:
            self._warn(f"no correction names an ephemeris that is at hand for {listed(names)}")
        if others := {system_letter(one) for one in never} - systems:
            self._warn(f"no correction applies to {name_systems(others)}")

    def _warn_of_short_clock_files(self) -> None:
        clocks = [span for span in self.products.coverage if span.kind is Kind.CLOCKS]
        slack_ns = 60 * 10**9
        if clocks and (
            min(span.first_ns for span in clocks) > self.epochs.first_ns + slack_ns
            or max(span.last_ns for span in clocks) < self.epochs.last_ns - slack_ns
        ):
            spans = "; ".join(map(str, clocks))
            self._warn(f"the observations cover {self.epochs.span}, but {spans} only")

    def _spans(self) -> str:
        spans = sorted(self.products.coverage, key=lambda span: span.first_ns)
        if not spans:
            return "a receiver needs half a minute to hear a satellite's ephemeris"
        if len(spans) <= 4:
            return "; ".join(map(str, spans))
        last_ns = max(span.last_ns for span in spans)
        return f"the {len(spans)} product files cover {describe_span(spans[0].first_ns, last_ns)}"

    def _warn(self, cause: str) -> None:
        warn(cause, self.source)
