"""Writes a simulated network: what the estimator may see in inputs/, and the rest in truth/."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from hil.errors import InputError
from hil.formats.readers.kinds import SIMULATED_MARK, is_simulated
from hil.formats.writers import sp3
from hil.formats.writers.antex import ANTENNA_TYPE, write_antex
from hil.formats.writers.observations import ObservationWriter
from hil.formats.writers.ocean_loading import write_ocean_loading
from hil.formats.writers.output_file import make_folder, naming_failures, replacing
from hil.formats.writers.sinex import write_sinex
from hil.simulator.constellations import glonass_channel
from hil.simulator.products import SimulatedProducts
from hil.simulator.satellites import Fleet
from hil.simulator.scenario import Gnss
from hil.simulator.space import World
from leonav_tools.compute.workers import open_workers
from leonav_tools.network.simulation import signals
from leonav_tools.network.simulation.ground import TrueSite
from leonav_tools.network.simulation.layout import leo_states, station_positions_m
from leonav_tools.network.simulation.planet import Planet
from leonav_tools.network.simulation.scenario import NetworkScenario
from leonav_tools.network.simulation.truth import LEO_STEP_S, propagate_gnss, propagate_leos
from onboard.arrays import Floats
from onboard.gps_time import from_datetimes
from onboard.satellites import satellite_name

_GNSS_STEP_S = 300.0  # of the SP3 files, as in final products
_RECEIVERS_AT_ONCE = 8
_PARTS, _TRUTH = ("inputs", "truth"), "truth/gnss.sp3"

Batch = dict[str, Floats]  # by name: a station's position, or an orbiter's first state


@dataclass(frozen=True)
class NetworkFiles:
    inputs: list[Path]
    truth: Path  # of the GNSS satellites; the orbiters' lie beside it


@dataclass(frozen=True, eq=False)
class _Simulation:
    scenario: NetworkScenario
    world: World
    planet: Planet
    fleet: Fleet
    folder: Path
    remark: str


def simulate_network(
    scenario: NetworkScenario,
    folder: str | Path,
    progress: Callable[[float], None] = lambda _: None,
) -> NetworkFiles:
    """Only the files of an earlier simulation are replaced, once all the new ones are written."""
    folder = Path(folder)
    earlier = _earlier_files(folder)
    with naming_failures(folder):
        draft = tempfile.TemporaryDirectory(prefix=".leonav-", dir=folder)
    with draft:
        _write_all(scenario, Path(draft.name), progress)
        with naming_failures(folder):
            for path in earlier:
                path.unlink()
            for path in sorted(Path(draft.name).glob("*/*")):
                path.replace(folder / path.relative_to(draft.name))
    return NetworkFiles(sorted((folder / "inputs").iterdir()), folder / _TRUTH)


def _write_all(scenario: NetworkScenario, folder: Path, progress: Callable[[float], None]) -> None:
    remark = f"{SIMULATED_MARK}: seed {scenario.seed}, {scenario.name}"
    for part in _PARTS:
        make_folder(folder / part)
    start_ns = int(from_datetimes(np.array(scenario.start, "datetime64[ns]")))
    world = World(start_ns, (scenario.epochs - 1) * scenario.interval_s, scenario.seed)
    seconds = np.arange(0, scenario.duration_s + 2 * _GNSS_STEP_S, _GNSS_STEP_S, dtype=np.float64)
    planet, truth = Planet(world), folder / _TRUTH
    numbers, positions_m, is_orbit_normal = propagate_gnss(scenario, world, planet, seconds)
    random = world.random("satellite clocks")
    offsets_m = random.uniform(-1e5, 1e5, len(numbers))
    clocks_m = offsets_m + random.normal(0, 0.05, (len(seconds), len(numbers))).cumsum(axis=0)
    names, times_ns = list(map(satellite_name, numbers)), world.times_ns(seconds)
    with replacing(truth) as output:
        output.write(
            sp3.whole_file(times_ns, names, positions_m.swapaxes(0, 1), clocks_m, [remark])
        )
    fleet = Fleet(Gnss(files=(str(truth),)), world, takes_all=True)
    fleet.is_orbit_normal = is_orbit_normal
    run = _Simulation(scenario, world, planet, fleet, folder, remark)
    markers_m = station_positions_m(scenario.stations)
    _write_products(run, markers_m)

    leos = {f"L{index + 1:03d}": state for index, state in enumerate(leo_states(scenario.leos))}
    batches = [
        dict([*receivers.items()][first:][:_RECEIVERS_AT_ONCE])
        for receivers in (leos, markers_m)
        for first in range(0, len(receivers), _RECEIVERS_AT_ONCE)
    ]
    with open_workers() as workers:
        workers.map(partial(_write_logs, run), batches, progress)


def _earlier_files(folder: Path) -> list[Path]:
    for part in ("", *_PARTS):
        make_folder(folder / part)
    with naming_failures(folder):
        paths = [path for part in _PARTS for path in (folder / part).iterdir()]
        for path in paths:
            if not (path.is_file() and is_simulated(path)):
                cause = "it is not from a simulation, and would be lost; use another folder"
                raise InputError(cause, path)
    return paths


def _write_products(run: _Simulation, markers_m: Batch) -> None:
    fleet, world, inputs, remark = run.fleet, run.world, run.folder / "inputs", run.remark
    rough = SimulatedProducts(fleet, "broadcast", 1.0)
    seconds = fleet.orbits.within(world.grid(_GNSS_STEP_S, 0.0))
    with replacing(inputs / "start.sp3") as output:
        values = (rough.positions_m(seconds), rough.clocks_m(seconds))
        remarks = [remark, "Of broadcast quality"]
        output.write(sp3.whole_file(world.times_ns(seconds), fleet.names, *values, remarks))
    with replacing(inputs / "antennas.atx") as output:
        write_antex(output, [*fleet.antex_entries(), ("", ["G01", "G02"], np.zeros(3))], remark)
    sigma_m = run.scenario.stations.position_error_m
    given_m = {
        name: world.random(f"survey of {name}").normal(one, sigma_m)
        for name, one in markers_m.items()
    }
    with replacing(inputs / "stations.snx") as output:
        write_sinex(output, given_m, sigma_m, world.start_ns, remark)
    with replacing(inputs / "loading.blq") as output:
        sites = {name: TrueSite(name, one, world, run.planet) for name, one in markers_m.items()}
        write_ocean_loading(output, {name: one.blq_table for name, one in sites.items()}, remark)


def _write_logs(run: _Simulation, batch: Batch) -> None:
    """Of stations alone, or of orbiters alone."""
    scenario, fleet, bands = run.scenario, run.fleet, run.fleet.rinex_signals()
    randoms = {name: run.world.random(f"receiver {name}") for name in batch}
    if len(next(iter(batch.values()))) == 3:
        kind, receivers = "GEODETIC", []
        for name, marker_m in batch.items():
            site = TrueSite(name, marker_m, run.world, run.planet)
            receivers.append(signals.station(scenario, site, randoms[name]))
    else:
        kind, receivers = "SPACEBORNE", _simulate_leos(run, batch, [*randoms.values()])
    pairs = zip(fleet.names, fleet.numbers.tolist(), strict=True)
    channels = {name: glonass_channel(number) for name, number in pairs if name[0] == "R"}
    header = bands, False, scenario.interval_s, run.remark, kind, ANTENNA_TYPE, channels
    for name, receiver in zip(batch, receivers, strict=True):
        with replacing(run.folder / f"inputs/{name}.rnx") as output:
            measurements = signals.measure(scenario, fleet, receiver, randoms[name])
            ObservationWriter(output, name, *header).write(measurements)


def _simulate_leos(
    run: _Simulation, batch: Batch, randoms: list[np.random.Generator]
) -> list[signals.TrueReceiver]:
    seconds = np.arange(0, run.scenario.duration_s, LEO_STEP_S, dtype=np.float64)
    orbits = propagate_leos(np.array([*batch.values()]), randoms, run.planet, seconds)
    for name, states in zip(batch, orbits, strict=True):
        with replacing(run.folder / f"truth/{name}.sp3") as output:
            times_ns = run.world.times_ns(seconds[::2])
            output.write(sp3.one_orbit(times_ns, states[::2], [run.remark]))
    return [signals.orbiter(run.scenario, seconds, states[:, :3]) for states in orbits]
