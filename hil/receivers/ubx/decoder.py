"""Hands a u-blox receiver's bytes to the core."""

from hil.receivers import framing
from hil.receivers.decoder import Decoder
from hil.receivers.ubx.framer import RAWX, Frame
from hil.receivers.ubx.overruns import OverrunReports
from onboard import EpochBlock, GpsTime
from onboard.ephemerides.received import ReceivedEphemerides
from onboard.raw_receiver import CoreProtocol


class UbxDecoder(Decoder):
    def __init__(self, ephemerides: ReceivedEphemerides, date: GpsTime | None = None) -> None:
        super().__init__(ephemerides, date)
        self._overruns = OverrunReports()

    def _read(self, chunk: bytes) -> list[EpochBlock]:
        self._overruns.feed(chunk)
        return self.receiver.read(CoreProtocol.UBX, chunk)

    @property
    def overruns(self) -> int:
        return self._overruns.count

    def phase_sigmas_cycles(self, frame: framing.Frame) -> list[float]:
        from hil.receivers.ubx import layouts
        from hil.receivers.ubx.signals import PHASE_VALID, phase_sigmas_cycles

        assert isinstance(frame, Frame)
        if frame.identity != RAWX or not (parts := layouts.RAWX.read(frame.payload)):
            return []
        with_phase = parts[1][parts[1]["trkStat"] & PHASE_VALID > 0]
        return list(phase_sigmas_cycles(with_phase).round(3).tolist())

    def name_of(self, frame: framing.Frame) -> str:
        from pyubx2 import UBX_MSGIDS

        assert isinstance(frame, Frame)
        return str(UBX_MSGIDS.get(frame.identity, frame.identity.hex()))


DECODER = UbxDecoder
