"""The GNSS satellites' own orbits and clocks, from stations and low orbiters."""

from leonav_tools.network.determination import determine_orbits
from leonav_tools.network.result import NetworkResult
from leonav_tools.network.settings import NetworkSettings

__all__ = ["NetworkResult", "NetworkSettings", "determine_orbits"]
