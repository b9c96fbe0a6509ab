"""The ephemeris store: what it keeps, its record, and upsets."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge import dtype_of, ffi, lib, pointer
from hil.receivers.novatel.framer import Log, to_frame
from hil.receivers.ubx import layouts
from hil.receivers.ubx.navigation_writer import navigation_frames
from onboard import Epoch, EpochBlock, GpsTime, Observation, RecordError
from onboard.ephemerides.provider import NO_SOURCE
from onboard.ephemerides.store import EphemerisStore
from tests.support import sky
from tests.support.convbin import unpacked

RECORD = sky.Constellation("G").records()[:1]
NOW = GpsTime(2300, 7200.0)


def ephemeris(satellite=7, after_h=0, clock_s=0.0):
    record, toe = RECORD.copy(), NOW + 3600 * after_h
    record["satellite"], record["clock_bias_s"], record["clock_drift_s_s"] = satellite, clock_s, 0
    record["orbit_time"] = record["clock_time"] = (toe.week, toe.seconds)
    return record


def epoch_at(after_h=0, satellites=("G07",)):
    return Epoch.of(NOW + 3600 * after_h, [Observation(name, 2e7) for name in satellites])


def clock_us(store, after_h=0):
    [state] = store.states(epoch_at(after_h))
    return None if state["source"] == NO_SOURCE else round(state["clock_m"] / 299.792458)


def hear(store, data, read=lib.leonav_read_ubx):
    receiver = ffi.new("leonav_receiver *")
    lib.leonav_init_receiver(receiver)
    while data:
        data = data[read(receiver, store._store, data, len(data)) :]


def broadcast(record):
    empty = layouts.RAWX.write(np.zeros(0, layouts.RAWX.group), rcvTow=NOW.seconds, week=NOW.week)
    return empty + navigation_frames(record[0], [0.0] * 8, NOW + -60)


def terms_of(store):
    terms = ffi.new("leonav_common_terms *")
    assert lib.leonav_stored_terms(store._store, terms) == lib.LEONAV_OK
    return terms


def test_a_day_s_uploaded_sets_each_serve_in_their_turn():
    store = EphemerisStore()
    for hour in range(0, 24, 2):
        store.upload(ephemeris(after_h=hour, clock_s=1e-6 * hour), NOW)
    store.upload(ephemeris(after_h=4, clock_s=99e-6), NOW)
    assert [clock_us(store, hour) for hour in (0, 2, 4, 22, 30)] == [0, 2, 99, 22, None]


def test_a_heard_set_replaces_the_last_and_comes_before_those_uploaded_until_it_is_stale():
    store = EphemerisStore()
    store.upload(
        np.concatenate(
            [ephemeris(clock_s=1e-6), ephemeris(after_h=6, clock_s=2e-6)], dtype=RECORD.dtype
        ),
        NOW,
    )
    for clock_s in (3e-6, 4e-6):
        hear(store, broadcast(ephemeris(clock_s=clock_s)))
    assert (clock_us(store), clock_us(store, 6)) == (4, 2)
    assert sum(one.satellite == 7 for one in store._store.sets) == 3


def test_a_full_store_refuses_an_upload_until_a_set_is_spent_but_takes_what_is_heard():
    store = EphemerisStore()
    for row in range(lib.LEONAV_MAX_SETS):
        store.upload(ephemeris(8, after_h=row / 10), NOW)
    with pytest.raises(ValueError, match="G07 finds the store full"):
        store.upload(ephemeris(after_h=5), NOW)
    store.upload(ephemeris(after_h=5, clock_s=5e-6), NOW + 5 * 3600)
    hear(store, broadcast(ephemeris(clock_s=1e-6)))
    assert (clock_us(store), clock_us(store, 5)) == (1, 5)


def test_elements_of_no_orbit_are_refused():
    record = ephemeris()
    record["eccentricity"] = 2
    with pytest.raises(ValueError, match="describes no orbit"):
        EphemerisStore().upload(record, NOW)


def ionutc(leap_s=18, next_leap_s=19, week=2310 % 256, day=7):
    body = struct.pack(
        "<8d2I2d2I2iI", *[1e-8] * 4, *[9e4] * 4, 0, 0, 0, 0, week, day, leap_s, next_leap_s, 0
    )
    return to_frame(Log.IONUTC, body, NOW.week, NOW.seconds)


def filled_store():
    store = EphemerisStore()
    store.upload(ephemeris(8, clock_s=8e-6), NOW)
    hear(store, broadcast(ephemeris(clock_s=7e-6)))
    hear(store, ionutc(), lib.leonav_read_novatel)
    return store


@pytest.mark.parametrize("version", [1, 2])
def test_a_record_of_every_version_restores_whole(version):
    old, record = (
        bytes.fromhex(Path(__file__).with_name(f"store-{one}.record").read_text())
        for one in (version, 2)
    )
    store = EphemerisStore.restore(old)
    assert old[4] == version
    assert (store.save(), clock_us(store), terms_of(store).klobuchar.beta[3]) == (record, 7, 9e4)
    assert len(filled_store().save()) == len(record)


def test_a_damaged_newer_or_larger_record_is_refused():
    record = filled_store().save()

    def with_word(place, value):
        changed = record[:place] + struct.pack("<I", value) + record[place + 4 : -4]
        return changed + struct.pack("<I", zlib.crc32(changed))

    for wrong, cause in (
        (record[:-1], "damaged"),
        (record[:99] + b"\xff" + record[100:], "damaged"),
        (with_word(4, 3), "later release"),
        (with_word(12, 3), "damaged"),
        (with_word(12, 999), "needs more"),
    ):
        with pytest.raises(RecordError, match=cause):
            EphemerisStore.restore(wrong)


def test_an_announced_leap_second_is_placed_at_the_end_of_its_utc_day():
    leap = (terms := terms_of(filled_store())).leap
    assert (leap.leap_s, leap.next_leap_s, leap.change.week, leap.change.seconds) == (
        18,
        19,
        2311,
        19,
    )
    assert terms.has_gps_klobuchar


def test_galileo_s_pages_in_a_real_log_tell_the_leap_seconds():
    hear(store := EphemerisStore(), unpacked("ublox/16dB*.ubx.gz")[:400_000])
    leap = (terms := terms_of(store)).leap
    assert (leap.is_known, leap.leap_s, leap.next_leap_s, terms.has_gps_klobuchar) == (1, 18, 18, 0)


def test_no_flipped_bit_gives_a_wrong_state_or_gets_into_a_record():
    store, block = filled_store(), EpochBlock.of([epoch_at(0, ["G07", "G08", "G06"])])
    memory, size = ffi.buffer(store._store), ffi.sizeof("leonav_ephemeris")
    intact, states = memory[:], np.zeros(3, dtype_of("leonav_satellite_state"))

    def look():
        klobuchar = ffi.new("leonav_klobuchar *")
        parts = (
            pointer("leonav_epoch", block.epochs),
            pointer("leonav_observation", block.observations),
        )
        error = lib.leonav_stored_states(
            store._store, *parts, pointer("leonav_satellite_state", states), klobuchar
        )
        return error, states["position_m"].tolist(), list(klobuchar.alpha)

    _, positions_m, alpha = look()
    sets, seals = (ffi.offsetof("leonav_store", name) for name in ("sets", "seals"))
    upsets, sound = 0, store.save()
    for place in (*range(sets + 2 * size), *range(seals, seals + 16)):
        flipped = bytearray(intact)
        flipped[place] ^= 1 << place % 8
        memory[:] = flipped
        assert len(store.save()) < len(sound) or not any(store.save()[16:80])
        error, found_m, found_alpha = look()
        assert all(one in (own, [0, 0, 0]) for one, own in zip(found_m, positions_m, strict=True))
        assert found_alpha in (alpha, [0] * 4)
        upsets += error == lib.LEONAV_UPSET
    # A set whose satellite has changed is not looked at, and only goes missing.
    assert upsets >= sets + 2 * size + 16 - 8
