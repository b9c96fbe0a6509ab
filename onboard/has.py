"""The core's decoder of Galileo's High Accuracy Service: E6 pages in, corrections out."""

import numpy as np

from firmware_bridge import dtype_of, ffi, lib, pointer
from onboard.arrays import Records
from onboard.ephemerides.corrections import CORRECTION, HeardCorrections
from onboard.gps_time import from_records

E6_PAGE = dtype_of("leonav_e6_page")
_ROOM = 4 * lib.BRIDGE_PAGE_CORRECTIONS


class HasDecoder:
    def __init__(self) -> None:
        self._has = ffi.new("leonav_has *")
        lib.leonav_init_has(self._has)
        self.counts = self._has.counts  # a `leonav_has_counts`

    def take(self, pages: Records) -> HeardCorrections:
        """A correction is heard with the page that completes its message."""
        pages, taken, parts = np.ascontiguousarray(pages), ffi.new("int64_t *"), []
        records, owners = np.zeros(_ROOM, CORRECTION), np.zeros(_ROOM, np.int64)
        while taken[0] < len(pages):
            count = lib.bridge_take_e6_pages(
                self._has,
                len(pages),
                pointer("leonav_e6_page", pages),
                taken,
                _ROOM,
                pointer("leonav_correction", records),
                pointer("int64_t", owners),
            )
            heard_ns = from_records(pages["time"][owners[:count]])
            parts.append(HeardCorrections(heard_ns, records[:count].copy()))
        return HeardCorrections.join(parts)
