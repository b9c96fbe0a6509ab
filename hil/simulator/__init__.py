"""A simulated flight, written from the physics. It shares no model with the filter."""

from hil.simulator.folder import SimulatedFiles, simulate
from hil.simulator.scenario import Scenario
from hil.simulator.scenario_files import load_scenario

__all__ = ["Scenario", "SimulatedFiles", "load_scenario", "simulate"]
