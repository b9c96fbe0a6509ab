"""Simulated networks of stations and low orbiters.

The signals are those of `hil.simulator`. No model of the truth is the estimator's.
"""

from leonav_tools.network.simulation.folder import NetworkFiles, simulate_network
from leonav_tools.network.simulation.scenario import NetworkScenario, load_network

__all__ = ["NetworkFiles", "NetworkScenario", "load_network", "simulate_network"]
