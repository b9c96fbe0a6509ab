"""The GNSS satellites as they truly are: orbits, clocks, antennas and biases."""

from pathlib import Path

import numpy as np

from hil.errors import InputError, listed, warn
from hil.formats.readers.antex import read_antex
from hil.formats.readers.biases import read_bias_sinex
from hil.formats.readers.kinds import Kind, identify
from hil.formats.readers.sp3 import read_sp3
from hil.simulator import scenario
from hil.simulator.constellations import bands_of, block_of, nominal_states
from hil.simulator.orbits import Trajectory, check_covers, propagate
from hil.simulator.space import HOUR_S, LIGHT_M_S, World, axes_from, inertial
from onboard.arrays import Floats, Integers
from onboard.ephemerides.nodes import Nodes
from onboard.gps_time import describe_span
from onboard.satellites import satellite_name
from onboard.vectors import lengths

# Broadcast ephemerides are fitted to hours of orbit before and after they are sent.
_MARGIN_S = 4 * HOUR_S
_ORBIT_STEP_S = 300.0
_LONGEST_SP3_STEP_S = 1800.0
_TRUE_CLOCK_STEP_S = 10.0
_MOST_NUMBERS = 400  # of the satellites of four systems
# A satellite halfway up the sky is nearer than the Earth's centre by about this.
_USUAL_RANGE_SHORTFALL_M = 4_500e3


class Fleet:
    """Arrays have one entry for each of `numbers`, and those of signals one for each band."""

    def __init__(self, settings: scenario.Gnss, world: World, takes_all: bool = False) -> None:
        """`takes_all` the satellites of the settings' files, whatever their constellations."""
        self.world = world
        known_clocks = None
        if settings.files:
            self.numbers, self.orbits, known_clocks = _read(settings, world, takes_all)
        else:
            states = nominal_states(world)
            self.numbers = _wanted(np.array(sorted(states)), settings)
            first_states = np.array([states[number] for number in self.numbers.tolist()])
            self.orbits = propagate(first_states, world.grid(_ORBIT_STEP_S, _MARGIN_S))
        self.names = [satellite_name(number) for number in self.numbers]
        self.blocks = [block for number in self.numbers.tolist() if (block := block_of(number))]
        self.bands = [bands_of(number) for number in self.numbers.tolist()]
        self.is_geostationary = np.array([block.is_geostationary for block in self.blocks])
        self.is_orbit_normal = self.is_geostationary.copy()

        frequencies_hz = np.array([[band.frequency_hz for band in pair] for pair in self.bands])
        self.wavelengths_m = LIGHT_M_S / frequencies_hz
        self.antennas_m = np.array([block.antenna_m for block in self.blocks])
        self.antennas_m[:, 2] += 0.2 * self.draw("antennas")
        if settings.antennas:
            self._read_antennas(Path(settings.antennas))
        # The clocks are those of the ionosphere-free pair, in which these delays cancel.
        ratios = (frequencies_hz[:, :1] / frequencies_hz) ** 2
        self.group_delays_m = 2.0 * self.draw("group delays")[:, None] * ratios
        # The broadcast message lacks GPS C/A's own bias, so it counts among the errors.
        excess_m = 0.3 * settings.error_scale * self.draw("C/A biases")
        self.ca_code_biases_m = excess_m * (self.numbers < 100)
        self.phase_delays_m = self.wavelengths_m * self.draw("phase delays", 2)
        if settings.biases:
            self._read_delays(Path(settings.biases))
        self._powers_db = 0.7 * self.draw("powers")
        self._usual_ranges_m = (
            lengths(self.orbits.positions_m(np.zeros(1))[0]) - _USUAL_RANGE_SHORTFALL_M
        )
        self._clock_seconds = world.grid(_TRUE_CLOCK_STEP_S, _MARGIN_S)
        self._clocks_m = self._run_clocks(known_clocks)

    def __len__(self) -> int:
        return len(self.numbers)

    def rinex_signals(self, frequencies: int = 2) -> dict[str, list[str]]:
        """By system letter, such as `{"G": ["1C", "2W"]}`."""
        pairs = zip(self.names, self.bands, strict=True)
        return {name[0]: [one.rinex for one in bands[:frequencies]] for name, bands in pairs}

    def antex_entries(self) -> list[tuple[str, list[str], Floats]]:
        bands = [[band.antex for band in pair] for pair in self.bands]
        return list(zip(self.names, bands, self.antennas_m, strict=True))

    def draw(self, purpose: str, *shape: int) -> Floats:
        """Standard normal values [satellite, ...] that do not depend on the choice of fleet."""
        values = self.world.random(purpose).normal(size=(_MOST_NUMBERS, *shape))
        return values[self.numbers]

    def clocks_m(self, seconds: Floats, which: Integers) -> tuple[Floats, Floats]:
        """Clocks without the periodic relativistic term, and their rates."""
        steps = (seconds - self._clock_seconds[0]) / _TRUE_CLOCK_STEP_S
        node = np.minimum(steps.astype(np.int64), len(self._clock_seconds) - 2)
        before, after = self._clocks_m[node, which], self._clocks_m[node + 1, which]
        return before + (steps - node) * (after - before), (after - before) / _TRUE_CLOCK_STEP_S

    def power_db(self, ranges_m: Floats) -> Floats:
        """[..., satellite] about the antenna's nominal C/N0. Higher orbits send more power."""
        levels_db: Floats = self._powers_db + 20 * np.log10(self._usual_ranges_m / ranges_m)
        return levels_db

    def body_axes(
        self, which: Integers, positions_m: Floats, velocities_m_s: Floats, sun_m: Floats
    ) -> Floats:
        """The IGS frame: z to the Earth, and x to the Sun's side, or ahead for a GEO."""
        toward_x = np.where(self.is_orbit_normal[which, None], velocities_m_s, sun_m - positions_m)
        return axes_from(-positions_m, np.cross(toward_x, positions_m))

    def _read_antennas(self, path: Path) -> None:
        """The ionosphere-free offsets, to which real clocks refer, serve for both bands."""
        if (kind := identify(path)) is not Kind.ANTEX:
            raise InputError(f"this is {kind}, but gnss.antennas takes ANTEX", path)
        start_ns, lacking = self.world.start_ns, []
        entries = {
            one.satellite: one.bands
            for one in read_antex(path).satellites
            if one.first_ns <= start_ns <= one.last_ns
        }
        for index, (number, pair) in enumerate(zip(self.numbers.tolist(), self.bands, strict=True)):
            if not all(band.antex in entries.get(number, ()) for band in pair):
                lacking.append(self.names[index])
                continue
            squares = [band.frequency_hz**2 for band in pair]
            offsets_m = [entries[number][band.antex].offset_m for band in pair]
            self.antennas_m[index] = np.average(offsets_m, 0, [squares[0], -squares[1]])
        if lacking:
            warn(f"it has no antenna of {listed(lacking)}, which get a simulated one", path)

    def _read_delays(self, path: Path) -> None:
        if (kind := identify(path)) is not Kind.BIAS_SINEX:
            raise InputError(f"this is {kind}, but gnss.biases takes Bias-SINEX", path)
        file = read_bias_sinex(path)
        known = {
            (one.satellite, one.code): one.value_m
            for one in (*file.biases, *file.phase_biases)
            if not one.other_code
        }
        for index, number in enumerate(self.numbers.tolist()):
            signals = [band.rinex for band in self.bands[index]]
            codes = ["C1W" if number < 100 else f"C{signals[0]}", f"C{signals[1]}"]
            if all((number, code) in known for code in codes):
                self.group_delays_m[index] = [known[number, code] for code in codes]
                own_m = self.group_delays_m[index, 0]
                self.ca_code_biases_m[index] = known.get((number, f"C{signals[0]}"), own_m) - own_m
            if all((number, f"L{signal}") in known for signal in signals):
                self.phase_delays_m[index] = [known[number, f"L{signal}"] for signal in signals]

    def _run_clocks(self, known: list[tuple[Floats, Floats]] | None) -> Floats:
        seconds = self._clock_seconds
        clocks_m = np.empty((len(seconds), len(self)))
        for index, (name, block) in enumerate(zip(self.names, self.blocks, strict=True)):
            random = self.world.random(f"clock of {name}")
            density = np.exp(random.uniform(*np.log(block.clock_walks_m_sqrt_s)))
            offset_s, drift = random.uniform(-5e-4, 5e-4), random.uniform(-1e-11, 1e-11)
            walk_m = (
                density * np.sqrt(_TRUE_CLOCK_STEP_S) * random.normal(size=len(seconds)).cumsum()
            )
            if known is None:
                clocks_m[:, index] = LIGHT_M_S * (offset_s + drift * seconds) + walk_m
            else:  # the walk fills in what the file's nodes cannot show
                nodes_s, values_m = known[index]
                rest_m = values_m - np.interp(nodes_s, seconds, walk_m)
                clocks_m[:, index] = walk_m + _continued(seconds, nodes_s, rest_m)
        return clocks_m


def _continued(seconds: Floats, nodes_s: Floats, values: Floats) -> Floats:
    """Straight lines between the nodes, and their mean slope beyond them."""
    slope = (values[-1] - values[0]) / (nodes_s[-1] - nodes_s[0])
    line: Floats = slope * seconds + np.interp(seconds, nodes_s, values - slope * nodes_s)
    return line


def _wanted(numbers: Integers, settings: scenario.Gnss) -> Integers:
    kept = [
        number
        for number in numbers.tolist()
        if (block := block_of(number))
        and block.constellation in settings.constellations
        and satellite_name(number) not in settings.exclude
    ]
    if not kept:
        raise InputError(f"no satellite of {', '.join(settings.constellations)} is left to track")
    return np.array(kept)


def _read(
    settings: scenario.Gnss, world: World, takes_all: bool
) -> tuple[Integers, Trajectory, list[tuple[Floats, Floats]]]:
    paths = [Path(file) for file in settings.files]
    for path in paths:
        if (kind := identify(path)) is not Kind.SP3:
            raise InputError(f"this is {kind}, but gnss.files takes SP3 orbits", path)
    files = [read_sp3(path) for path in paths]
    orbits = Nodes.merge([file.orbits for file in files])
    clocks = Nodes.merge([file.clocks for file in files])

    all_ns = np.unique(orbits.times_ns)
    near = np.abs(world.seconds(all_ns) - world.duration_s / 2) <= world.duration_s / 2 + _MARGIN_S
    epochs_ns, seconds = all_ns[near], world.seconds(all_ns[near])
    check_covers(seconds, world, describe_span(*all_ns[[0, -1]]), paths[0])
    if (step_s := np.diff(seconds).max()) > _LONGEST_SP3_STEP_S:
        raise InputError(f"the orbits have a gap of {step_s:g} s", paths[0])

    numbers, positions_m, known_clocks, broken = [], [], [], []
    offered = np.unique(orbits.satellites)
    for number in (offered if takes_all else _wanted(offered, settings)).tolist():
        own = orbits.where((orbits.satellites == number) & np.isin(orbits.times_ns, epochs_ns))
        ticks = clocks.where((clocks.satellites == number) & np.isin(clocks.times_ns, epochs_ns))
        if len(own) < len(epochs_ns) or own.breaks.any() or 2 * len(ticks) < len(epochs_ns):
            broken.append(satellite_name(number))
            continue
        numbers.append(number)
        positions_m.append(inertial(own.values, seconds))
        known_clocks.append((world.seconds(ticks.times_ns), ticks.values))
    if not numbers:
        raise InputError("no satellite has a whole orbit and a clock over the scenario", paths[0])
    if broken:
        warn(f"left out, for holes in orbit or clock: {', '.join(broken)}", paths[0])
    return np.array(numbers), Trajectory(seconds, np.stack(positions_m, axis=1)), known_clocks
