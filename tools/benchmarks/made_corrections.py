"""Corrections made from final products, as a service without errors would send them."""

import numpy as np

from hil.inputs.products import Products
from leonav_tools.models.earth import Earth
from onboard import GpsTime
from onboard.arrays import Integers
from onboard.ephemerides.corrections import CORRECTION, CorrectionKind, HeardCorrections
from onboard.ephemerides.provider import BROADCAST, PRECISE
from onboard.epoch import OBSERVATION
from onboard.gps_time import SECOND_NS, to_records
from onboard.models import satellite_axes
from onboard.vectors import matvec, unit

_VALIDITY_S, _DELAY_NS = 90, 5 * SECOND_NS


def made_corrections(products: Products, times_ns: Integers) -> HeardCorrections:
    """An orbit and a clock for each satellite at each time, heard five seconds later."""
    sent = products.broadcast
    assert sent is not None
    numbers = sorted(sent.satellites)
    rows, rows_ns = (
        np.zeros(len(times_ns) * len(numbers), OBSERVATION),
        times_ns.repeat(len(numbers)),
    )
    rows["satellite"] = np.tile(numbers, len(times_ns))
    own, true = sent.states(rows, rows_ns), products.ephemerides.states(rows, rows_ns)
    known = (own["source"] == BROADCAST) & (true["source"] == PRECISE)
    satellites, rows_ns, own, true = (
        rows["satellite"][known],
        rows_ns[known],
        own[known],
        true[known],
    )

    earth = Earth(int(times_ns[0]), float(times_ns[-1] - times_ns[0]) / SECOND_NS)
    seconds = earth.seconds(times_ns)
    suns_m = matvec(earth.rotations(seconds), earth.body_m("Sun", seconds))
    body = satellite_axes(true["position_m"], suns_m[np.searchsorted(times_ns, rows_ns)])
    centres_m = true["position_m"] + np.einsum("ni,nij->nj", true["antenna_offset_m"], body)
    along, cross = unit(own["velocity_m_s"]), unit(np.cross(own["position_m"], own["velocity_m_s"]))
    axes = np.stack([np.cross(along, cross), along, cross], axis=1)
    _, firsts, which = np.unique(satellites.astype(np.int64) << 32 | own["issue"], True, True)
    sets = [
        sent.select(int(satellites[row]), GpsTime.from_nanoseconds(rows_ns[row])) for row in firsts
    ]

    records = np.zeros((len(own), 2), CORRECTION)
    records["satellite"], records["time"] = satellites[:, None], to_records(rows_ns)[:, None]
    records["issue"] = np.array([one["orbit_issue"] for one in sets])[which]
    records["kind"], records["validity_s"] = (
        (CorrectionKind.ORBIT, CorrectionKind.CLOCK),
        _VALIDITY_S,
    )
    records["values"][:, 0, :3] = matvec(axes, centres_m - own["position_m"])
    records["values"][:, 1, 0] = true["clock_m"] - own["clock_m"]
    return HeardCorrections(rows_ns.repeat(2) + _DELAY_NS, records.ravel())
