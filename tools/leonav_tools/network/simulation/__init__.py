"""Simulated networks of stations and low orbiters.

The signals are those of `hil.simulator`. The Earth's orientation, gravity, tides and mapping
functions are the estimator's, so only real data can check those.
"""

from leonav_tools.network.simulation.folder import NetworkFiles, simulate_network
from leonav_tools.network.simulation.scenario import NetworkScenario, load_network

__all__ = ["NetworkFiles", "NetworkScenario", "load_network", "simulate_network"]
