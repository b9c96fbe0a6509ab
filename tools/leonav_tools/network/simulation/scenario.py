"""A simulated network's settings, defaults and limits. docs/simulation.md explains each."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hil.simulator.scenario import ONE_OR_MORE, NetworkConstellation, Section, check_start, within
from hil.simulator.scenario_files import load_settings, scenario_path

_MOST_RECEIVER_EPOCHS = 5_000_000


class Stations(Section):
    count: Annotated[int, within(4, 300)] = 65
    regional_count: Annotated[int, within(0, 100)] = 0
    phase_noise_m: Annotated[float, within(0, 0.1)] = 0.002
    code_noise_m: Annotated[float, within(0, 10)] = 0.3
    position_error_m: Annotated[float, within(0, 1)] = 0.003
    slips_per_day: Annotated[float, within(0, 1000)] = 0.0


class Leos(Section):
    count: Annotated[int, within(0, 200)] = 0
    planes: Annotated[int, within(1, 200)] = 10
    altitude_km: Annotated[float, within(400, 2000)] = 1000.0
    inclination_deg: Annotated[float, within(0, 180)] = 84.6
    phase_noise_m: Annotated[float, within(0, 0.1)] = 0.005
    code_noise_m: Annotated[float, within(0, 10)] = 1.0


class NetworkScenario(Section):
    name: str = "simulated"
    seed: Annotated[int, within(0, 2**63 - 1)] = 1
    start: datetime = datetime(2024, 1, 11)
    duration_s: Annotated[float, within(3600, 7 * 86_400)] = 86_400.0
    interval_s: Annotated[float, within(30, 300)] = 300.0
    constellations: Annotated[
        tuple[NetworkConstellation, ...], Field(min_length=1), ONE_OR_MORE
    ] = ("gps",)
    unmodelled_m_s2: Annotated[float, within(0, 1e-7)] = 1.5e-9
    stations: Stations = Stations()
    leos: Leos = Leos()

    @property
    def epochs(self) -> int:
        return round(self.duration_s / self.interval_s)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_start(self.start)
        size = self.epochs * (self.stations.count + self.stations.regional_count + self.leos.count)
        if size > _MOST_RECEIVER_EPOCHS:
            raise ValueError(
                f"its receivers have {size:,} epochs in all, "
                f"and the limit is {_MOST_RECEIVER_EPOCHS:,}"
            )
        return self


def load_network(source: str | Path, changes: Mapping[str, Any] | None = None) -> NetworkScenario:
    """As `hil.simulator.load_scenario` does."""
    return load_settings(NetworkScenario, scenario_path(source), changes)
