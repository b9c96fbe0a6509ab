"""Hands an orbit on in the format, frame, time system and spacing that others ask for."""

from leonav_tools.delivery.options import OutputOptions as OutputOptions
from leonav_tools.delivery.rows import solutions_of as solutions_of
from leonav_tools.delivery.stream import Delivery as Delivery
from leonav_tools.delivery.stream import write_orbit as write_orbit
