"""Predicted and poor precise products, and products that do not belong together."""

import numpy as np
import pytest

from hil import InputError, Recording, replay
from hil.formats.readers.sp3 import read_sp3
from hil.inputs.file_lists import sort_by_kind
from hil.inputs.products import load_products
from onboard import Config, GpsTime, SolutionBlock
from onboard.ephemerides.provider import BIAS_CALIBRATED
from onboard.epoch import OBSERVATION
from onboard.frames import orbital_axes
from onboard.satellites import satellite_name
from tests.support import files, sky
from tests.support.ephemerides import at, states
from tests.support.files import Log, antenna, labelled
from tests.support.flight import Receiver
from tests.support.real_data import find

GPS = sky.Constellation("G")
NAMES = [satellite_name(number) for number in GPS.numbers]
PREDICTED = " " * 15 + "P   P"
NODES_S = np.arange(-10, 20) * 300.0


def product(seconds=NODES_S, predicted_from_s=np.inf, errors_m=lambda second: 0.0, exponents=()):
    """`errors_m` are those of the satellites' clocks."""
    epochs = []
    for second in seconds:
        [(time, records)] = files.precise_epochs(GPS, [second], errors_m(second))
        flags = PREDICTED if second >= predicted_from_s else ""
        epochs.append((time, records.replace("\n", flags + "\n")))
    header = "".join(f"+        {''.join(part)}\n" for part in files.chunked(NAMES, 17))
    for part in files.chunked(list(exponents), 17):
        header += "++       " + "".join(f"{one:3d}" for one in part) + "\n"
    return files.sp3(epochs).replace("%c", header + "%c")


def wandering(size_m, from_s):
    """Each satellite's error grows from `from_s`, and turns within some hours."""
    phases, sizes_m = np.random.default_rng(1).normal(0, [[9], [size_m]], (2, len(NAMES)))
    return lambda second: (
        sizes_m * np.clip((second - from_s) / 3000, 0, 1) * np.sin(second / 3000 + phases) * 1.4
    )


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    receiver = Receiver(interval_s=20.0)
    receiver.code_noise_m = 0.1
    log = Log(tmp_path_factory.mktemp("flown"), 150, receiver)
    log.antennas = log.write(
        "a.atx",
        labelled("     1.4", "ANTEX VERSION / SYST")
        + "".join(antenna(name, 2000, None, {"G01": 0}) for name in NAMES),
    )
    return log


def solve(log, text, mode="kinematic"):
    """The errors over the sigmas and over the levels, and the solutions."""
    recording = Recording(
        [log.observations, log.navigation, log.antennas, log.write("a.sp3", text)],
        Config(mode=mode),
    )
    block = SolutionBlock.join(list(replay(recording)))
    errors_m = block.positions_m - read_sp3(log.truth).orbits.values
    axes = orbital_axes(block.positions_m, block.velocities_m_s)
    errors_m = np.abs(np.einsum("eij,ej->ei", axes, errors_m))[20:]
    sigmas_m = block.records["orbital_sigma_m"][20:]
    return (
        np.sqrt(np.mean((errors_m / sigmas_m) ** 2)),
        (errors_m / block.protection_levels_m[20:]).max(),
        block,
    )


def test_predictions_are_weighted_as_such_and_named(flown, caplog):
    errors_m = wandering(1.5, 600)
    unflagged, _, _ = solve(flown, product(errors_m=errors_m))
    assert "predicted" not in caplog.text
    flagged, of_level, _ = solve(flown, product(predicted_from_s=600, errors_m=errors_m))
    assert flagged < 1.3 < unflagged
    assert of_level < 0.5
    assert (
        sum("a.sp3: from 2021-03-03T06" in one and "predicted" in one for one in caplog.messages)
        == 1
    )


def test_the_header_s_accuracies_weight_each_satellite(flown, caplog):
    is_poor = np.arange(len(NAMES)) % 3 == 0
    errors_m = lambda second: is_poor * wandering(2.0, -3000)(second)  # noqa: E731
    unstated, _, _ = solve(flown, product(errors_m=errors_m))
    stated, of_level, _ = solve(
        flown, product(errors_m=errors_m, exponents=np.where(is_poor, 11, 4))
    )
    assert stated < 1.3 < unstated
    assert of_level < 0.5
    assert "states errors of up to 2.05 m for the orbits of G" in caplog.text


def test_ordinary_accuracies_and_unused_predictions_change_nothing(flown, caplog):
    plain = solve(flown, product())[2]
    usual = caplog.messages[:]
    stated = solve(flown, product(predicted_from_s=5400, exponents=[7] * len(NAMES)))[2]
    assert np.array_equal(stated.positions_m, plain.positions_m)
    assert np.array_equal(stated.protection_levels_m, plain.protection_levels_m)
    assert caplog.messages == 2 * usual


def test_a_record_s_own_sigmas_count(write):
    record = files.sp3_record("G01", [2e7, 0, 1e7], 1.0, " 10 30 12 300")
    text = files.sp3([(sky.START, record)]).replace("%c", "%f  1.2500000  1.025000000\n%c")
    file = read_sp3(write(text))
    assert file.orbits.sigmas_m == pytest.approx([1.25**30 / 1e3])
    assert file.clocks.sigmas_m == pytest.approx([1.025**300 * 1e-12 * sky.LIGHT])


@pytest.mark.parametrize("order", [1, -1])
def test_final_products_win_over_a_later_file_that_predicts(flown, write, order):
    final = write(product(np.arange(-8, 3) * 900.0), "final")
    ultra = write(product(NODES_S, 300, lambda second: 5.0), "ultra")
    ephemerides = Recording([flown.observations, *[final, ultra][::order]]).ephemerides
    seconds = np.array([0, 400, 1000, 1799, 2200])
    found = states(ephemerides, GPS.numbers[0], at(seconds))
    errors_m = found["clock_m"] - sky.LIGHT * (GPS.clock_s[0] + GPS.drift[0] * seconds)
    assert errors_m == pytest.approx([0, 0, 0, 0, 5], abs=1e-3)
    assert found["is_predicted"].tolist() == [0, 0, 0, 0, 1]


def test_a_real_ultra_rapid_file_predicts_its_second_day():
    file = read_sp3(*find("formats/ESA0OPSULT*"))
    for nodes in (file.orbits, file.clocks):
        assert np.array_equal(nodes.predicted, nodes.times_ns > file.epochs_ns[96])
    assert file.orbits.sigmas_m[file.orbits.satellites == 13][0] == pytest.approx(0.032)
    assert file.antenna_models == ("IGS20",)


def antex(code, offset_mm=1000, kind="A"):
    entry = antenna("G01", 2000, None, {"G01": offset_mm, "G02": offset_mm})
    start = labelled("   G01", "START OF FREQUENCY")
    return (
        labelled("     1.4            M", "ANTEX VERSION / SYST")
        + labelled(kind, "PCV TYPE / REFANT")
        + entry.replace(start, labelled(code, "SINEX CODE") + start)
    )


@pytest.mark.parametrize(
    ("frame", "comment", "code", "is_other"),
    [
        ("IGS20", "", "IGS14_2178", True),
        ("ITRF2", "/* PCV:IGS20_2274\n", "IGS14_2178", True),
        ("IGb14", "", "IGS20_2417", True),
        ("IGb14", "", "IGS14_2178", False),
        ("IGc20", "", "IGS20_2417", False),
        ("WGS84", "", "IGS20_2417", False),
    ],
)
def test_antennas_of_another_frame_are_named(flown, write, caplog, frame, comment, code, is_other):
    orbits = write(product(NODES_S[:2]).replace("IGS14", frame).replace("%c", comment + "%c"), "a")
    Recording([flown.observations, orbits, write(antex(code), "b")])
    assert [f"its antennas are {code[:5]}, but" in one for one in caplog.messages] == [
        True
    ] * is_other


def test_of_two_antenna_models_that_of_the_orbits_is_used(flown, write):
    paths = write(product()), write(antex("IGS14_2178"), "a"), write(antex("IGS20_2417", 2000), "b")
    found = states(Recording([flown.observations, *paths]).ephemerides, GPS.numbers[0], at([0]))
    assert found["antenna_offset_m"][0, 2] == 1


def test_relative_calibrations_are_named(flown, write, caplog):
    Recording([flown.observations, write(product(NODES_S[:2])), write(antex("", kind="R"), "a")])
    assert "its calibrations are relative" in caplog.text


def test_real_antennas_of_another_frame_are_named(flown, caplog):
    Recording([flown.observations, *find("has*/*ORB.SP3.gz", "models/igs14*")])
    assert "its antennas are IGS14" in caplog.text


def test_an_inertial_sp3_is_refused(write):
    with pytest.raises(InputError, match="the frame is J2000; only Earth-fixed"):
        read_sp3(write(product(NODES_S[:2]).replace("IGS14", "J2000")))


@pytest.mark.parametrize("unit_m_s", [0.1, 1, 1000])
def test_sp3_velocities_are_read_in_the_unit_that_fits_the_positions(write, caplog, unit_m_s):
    speed = files.sp3_record("L01", [0, 7500e3 / unit_m_s, 0]).replace("P", "V")
    epochs = [
        (sky.START + one, files.sp3_record("L01", [7e6, 7500 * one, 0]) + speed) for one in (0, 1)
    ]
    assert read_sp3(write(files.sp3(epochs))).velocities.values[:, 1] == pytest.approx(7500)
    assert ("fit its positions only in" in caplog.text) == (unit_m_s != 0.1)


def test_a_bias_file_whose_clock_signals_are_zero_tells_no_group_delay():
    """CODE's file of that day has them so, and taken as they stand they are 3 m off on L1."""
    files = sort_by_kind(find("has-*/SEPT*", "has-*/COD*"))
    rows = np.zeros(1, OBSERVATION)
    rows["satellite"], times_ns = 5, np.array([GpsTime(2269, 534_000).nanoseconds])
    single, dual = (
        load_products(files, iono_free=one).ephemerides.states(rows, times_ns)[0]
        for one in (False, True)
    )
    tgd_m, excess_m = -3.35, -0.323  # of the broadcast file, and C1C in the bias file
    assert single["code_bias_m"] == pytest.approx(tgd_m + excess_m, abs=0.01)
    assert single["bias_quality"] < dual["bias_quality"] == BIAS_CALIBRATED
    assert dual["iono_free_bias_m"][1] == pytest.approx(2.546 * excess_m, abs=0.01)
