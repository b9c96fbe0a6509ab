"""A saved filter goes on as if it had never stopped, and a damaged record is refused."""

import re
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge import ffi, lib
from hil import load_config
from onboard import Config, EarthOrientation, EpochBlock, Manoeuvre, Navigator, RecordError
from onboard.core import LocalCore, restored
from tests.support.flight import Flight, Receiver
from tests.support.real_data import GRACE_CONFIG, load_day

CONFIGS = {
    "kinematic": Config(),
    "dynamic": Config(mode="dynamic", antenna_offset_m=(0.1, 0.2, 0.3)),
    "iono-free": Config(mode="dynamic", observable="iono-free"),
    "paper": load_config(preset="luojia-1a"),
}
# Each version-N.record was made by `small_filter().save()`, and is never made again.


@cache
def rough_flight(interval_s):
    """With slips, a clock jump, an outlier and a gap."""
    receiver, epochs = Receiver("GC", interval_s, frequencies=2), []
    for index in range(70):
        if index % 10 == 5:
            receiver.slip(receiver.in_view[index // 10], 7)
        if index == 22:
            receiver.jump_clock(1e-3)
        if index == 50:
            receiver.switch_off(400)
        if index in (33, 34):
            receiver.code_errors_m[receiver.in_view[1]] = 50 * (34 - index)
        epochs.append(receiver.measure())
    return epochs, receiver.constellation.broadcast()


def same(first, second):
    return first.records.tobytes() == second.records.tobytes() and first.events == second.events


@pytest.mark.parametrize("interval_s", [0.1, 10])
@pytest.mark.parametrize("name", CONFIGS)
def test_a_filter_restored_before_every_epoch_gives_the_same_bits(name, interval_s):
    epochs, ephemerides = rough_flight(interval_s)
    start = epochs[0].time
    uploads = [
        Manoeuvre(start + 30.0 * interval_s, (0, 1e-4, 0), 5 * interval_s),
        EarthOrientation(start + 9.0 * interval_s, 1e-7, 1e-7),
        EarthOrientation(start + 40.0 * interval_s, 2e-7, 1e-7),
    ]
    steady, stopping = (Navigator(CONFIGS[name], ephemerides, "c", uploads) for _ in range(2))
    kinds = set()
    for block in map(EpochBlock.of, zip(epochs)):
        stopping = Navigator.restore(stopping.save(), ephemerides, "c", uploads)
        solutions = steady.run(block)
        assert same(solutions, stopping.run(block))
        kinds |= {event.kind for event in solutions.events}
    assert kinds >= {"cycle_slip", "clock_jump", "gap"}
    assert stopping.config == CONFIGS[name]
    assert stopping.save() == steady.save()


@pytest.mark.parametrize("mode", ["kinematic", "dynamic"])
def test_so_does_one_restored_every_ten_minutes_of_a_real_day(mode):
    day, config = load_day("grace-a-broadcast"), GRACE_CONFIG.updated({"mode": mode})
    steady, stopping = (Navigator(config, day.ephemerides) for _ in range(2))
    for rows in np.arange(len(day.block)).reshape(-1, 60):
        stopping = Navigator.restore(stopping.save(), day.ephemerides)
        assert same(steady.run(day.block.take(rows)), stopping.run(day.block.take(rows)))


def small_flight():
    receiver = Receiver(interval_s=10)
    receiver.channels = 6
    return [receiver.measure() for _ in range(40)], receiver.constellation.broadcast()


@cache
def small_filter():
    epochs, ephemerides = small_flight()
    navigator = Navigator(CONFIGS["dynamic"], ephemerides)
    navigator.run(EpochBlock.of(epochs[:30]))
    return navigator


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_a_record_of_every_version_goes_on_within_its_sigma(version):
    record = Path(__file__).with_name(f"version-{version}.record").read_bytes()
    assert record[4] == version
    flight = Flight(interval_s=10)
    flight.receiver.channels = 6
    for _ in range(30):
        flight.receiver.measure()
    flight.navigator = Navigator.restore(record, flight.ephemerides)
    assert flight.navigator.config.antenna_offset_m == (0.1, 0.2, 0.3)
    fresh = Navigator(CONFIGS["dynamic"], flight.ephemerides).step(small_flight()[0][30])
    first = flight.run(10)
    assert (first.sigma_m < 0.6 * fresh.sigma_m).all()  # it has kept what it knew
    last = flight.run(90)
    assert flight.events == []
    assert flight.errors_m(10).max() < np.linalg.norm(last.sigma_m) < 6


def test_a_record_has_the_documented_head_and_zlib_s_checksum():
    record = small_filter().save()
    assert record[:4] == b"LNAV"
    assert np.frombuffer(record, "<u4", 3, 4).tolist() == [5, len(record), 6]
    assert record == sealed(record)


def sealed(record):
    return bytes(record[:-4]) + zlib.crc32(record[:-4]).to_bytes(4, "little")


def test_any_changed_byte_or_cut_is_refused_and_leaves_the_filter_alone():
    record, core = small_filter().save(), LocalCore()
    core.start(Config())
    before = core.save()
    for place in [*range(64), *range(64, len(record), 37), *range(len(record) - 8, len(record))]:
        changed = bytearray(record)
        changed[place] ^= 1 << place % 8
        for damaged in (bytes(changed), record[:place]):
            with pytest.raises(RecordError, match="damaged or cut short"):
                core.restore(damaged)
    assert core.save() == before


@pytest.mark.parametrize(
    ("word", "value", "cause"),
    [
        (1, 6, "later release"),
        (1, 0, "damaged"),
        (3, 65, "more channels"),
        (4, 472, "more channels"),
        (3, 5, "damaged"),
    ],
)
def test_a_sound_record_that_cannot_be_used_says_why(word, value, cause):
    record = bytearray(small_filter().save())
    record[4 * word : 4 * word + 4] = value.to_bytes(4, "little")
    with pytest.raises(RecordError, match=cause):
        restored(sealed(record))


def test_what_follows_a_record_is_ignored_as_in_a_page_of_flash():
    record = small_filter().save()
    assert restored(record + b"\xff" * 100).save() == record


def test_a_buffer_that_is_too_small_is_not_written_to():
    core, size, needed = (
        small_filter()._core.filter,
        ffi.new("size_t *"),
        len(small_filter().save()),
    )
    buffer = ffi.new("char[]", needed)
    assert lib.leonav_save(core, buffer, needed - 1, size) == lib.LEONAV_FULL
    assert (size[0], bytes(ffi.buffer(buffer))) == (needed, bytes(needed))
    unused = ffi.new("leonav_filter *")
    assert lib.leonav_save(unused, buffer, needed, size) == lib.LEONAV_BAD_ARGUMENT


def test_filterpy_cannot_take_a_record():
    with pytest.raises(ValueError, match="filterpy back end has its own state"):
        Navigator.restore(small_filter().save(), small_filter().ephemerides, "filterpy")


def members(ctype, path="", offset=0):
    """Each number's path and offset; of an array, the first and the last."""
    if ctype.kind == "struct":
        for name, field in ctype.fields:
            yield from members(field.type, f"{path}.{name}", offset + field.offset)
    elif ctype.kind == "array":
        for index in {0, ctype.length - 1 if ctype.length <= 15 else 0}:
            place = offset + index * ffi.sizeof(ctype.item)
            yield from members(ctype.item, f"{path}[{index}]", place)
    else:
        yield path, offset


def test_every_member_of_the_filter_is_in_the_record():
    core = restored(small_filter().save())
    estimator = core.filter.estimator
    estimator.orbit.manoeuvre_count, estimator.pass_count = lib.LEONAV_MAX_MANOEUVRES, 2
    record, memory, missing = core.save(), np.frombuffer(ffi.buffer(core.filter), np.uint8), set()
    for path, offset in members(ffi.typeof("leonav_filter")):
        if path in (".magic", ".magic_again", ".seal", ".estimator.orbit.manoeuvre_count"):
            continue
        memory[offset] ^= 1
        if core.save() == record:
            missing.add(re.sub(r"(?<=events).*|\[\d+\]", "", path))
        memory[offset] ^= 1
    # The last call's own, the host's pointer, what the configuration gives, and the sums that only
    # ramps have.
    assert missing == {
        ".tracker.event_count",
        ".tracker.events",
        ".tracker.channels.was_restarted",
        ".estimator.observer",
        ".integrity.overbounds.sigma_multiple",
        ".integrity.overbounds.fault_multiple",
        ".estimator.sensitivity.sums.score",
        ".estimator.sensitivity.sums.information",
    }
