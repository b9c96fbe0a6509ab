"""From a receiver's bytes, the flight build gives the desk's orbit, also on a Cortex-M7."""

import io
import subprocess

import numpy as np
import pytest

import leonav as package
from benchmarks.images import INSTRUCTIONS_A_SECOND, emulated
from hil.target import Target
from onboard import Config, SolutionBlock
from tests.support.bench import bursts
from tests.support.convbin import unpacked
from tests.support.real_data import find, program
from tests.support.targets import on_terminal

pytestmark = pytest.mark.long

COLD_START, NOVATEL = "ublox/16dB*.ubx.gz", "receivers/novatel-range.bin.gz"


def compiled(exported, folder, *options):
    sources = [exported / "example/from_receiver.c", *exported.glob("src/*.c")]
    words = [
        program("gcc"),
        "-std=c99",
        "-O1",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-pedantic",
        *options,
    ]
    subprocess.run(
        [*words, f"-I{exported}/include", *sources, "-lm", "-o", folder / "orbit"], check=True
    )
    return folder / "orbit"


def flown(executable, pattern):
    text = subprocess.run(
        [executable], input=unpacked(pattern), capture_output=True, check=True
    ).stdout
    rows = np.genfromtxt(io.BytesIO(text), delimiter=",", names=True)
    return rows["gps_seconds"], np.column_stack([rows[f"{axis}_m"] for axis in "xyz"])


def on_the_desk(path):
    orbit = package.replay(path)
    positions_m = np.column_stack([orbit[f"{axis}_m"] for axis in "xyz"])
    is_solved = np.isfinite(positions_m[:, 0])
    return orbit["gps_seconds"][is_solved], positions_m[is_solved]


def assert_same_epochs_within(theirs, pattern, limit_m):
    seconds, positions_m = on_the_desk(find(pattern)[0])
    assert len(seconds) > 500
    np.testing.assert_allclose(theirs[0], seconds, rtol=0, atol=1e-6)
    assert np.linalg.norm(theirs[1] - positions_m, axis=1).max() < limit_m


def test_the_example_solves_the_epochs_that_the_desk_solves(exported, tmp_path):
    assert (exported / "example/from_receiver.c").read_text().count("\n") < 60
    executable = compiled(exported, tmp_path)
    assert_same_epochs_within(flown(executable, NOVATEL), NOVATEL, 1e-3)
    # The u-blox tracks up to 21 satellites, and that build has 16 channels.
    assert_same_epochs_within(flown(executable, COLD_START), COLD_START, 3)
    executable = compiled(exported, tmp_path, "-DLEONAV_MAX_CHANNELS=32")
    assert_same_epochs_within(flown(executable, COLD_START), COLD_START, 1e-3)


def on_target(address, data, **settings):
    with Target(address) as target:
        target.start(Config(**settings))
        block = SolutionBlock.join(list(target.receive(data)))
    return block.records["time"]["seconds"][block.solved], block.positions_m[block.solved], target


def test_the_cortex_m7_takes_a_raw_stream(m7_image):
    with emulated(m7_image) as address:
        *theirs, target = on_target(address, unpacked(NOVATEL))
    # The noise is learnt in single precision, where another libm's last bit can change a
    # rounding. That is a ten-thousandth of a sigma, which is 17 m on this log.
    assert_same_epochs_within(theirs, NOVATEL, 2e-3)
    assert target.longest_s * INSTRUCTIONS_A_SECOND < 10e6


def test_without_learnt_noise_the_cortex_m7_agrees_to_ten_micrometres(m7_image, desk_image):
    with emulated(m7_image) as address:
        _, theirs_m, _ = on_target(address, unpacked(NOVATEL), adapt_noise=False)
    with on_terminal(desk_image) as address:
        _, ours_m, _ = on_target(address, unpacked(NOVATEL), adapt_noise=False)
    assert len(ours_m) > 500
    assert np.linalg.norm(theirs_m - ours_m, axis=1).max() < 1e-5


def test_the_cortex_m7_takes_the_start_of_a_u_blox_s_cold_start(m7_image, write):
    data = unpacked(COLD_START)[:250_000]
    with emulated(m7_image) as address:
        seconds, positions_m, _ = on_target(address, data)
    expected_s, expected_m = on_the_desk(write(data))
    np.testing.assert_allclose(seconds, expected_s, rtol=0, atol=1e-6)
    # From the seventh solution on, it tracks more satellites than there are channels.
    assert np.linalg.norm(positions_m - expected_m, axis=1)[:6].max() < 1e-3 < len(seconds) - 15


@pytest.mark.parametrize("model", ["f9", "oem7"])
def test_replay_has_the_target_decode_a_flight(desk_image, leonav, log, model):
    path = log.write("flight.bin", b"".join(bursts(log.observations, log.navigation, model=model)))
    with on_terminal(desk_image) as address:
        result = leonav("replay", path, "--mode", "dynamic", "--target", address, "--raw")
        more = leonav("replay", path, log.navigation, "--target", address, "--raw")
    ours = leonav("replay", path, "--mode", "dynamic")
    theirs, expected = (
        np.loadtxt(io.StringIO(one.out), delimiter=",", skiprows=1, usecols=(4, 5, 6))
        for one in (result, ours)
    )
    np.testing.assert_allclose(theirs, expected, rtol=0, atol=1e-3)
    assert "40 solved" in result.err
    assert "no other file" in more.err
    assert "--raw needs --target" in leonav("replay", path, "--raw").err


def test_a_program_links_only_the_protocol_that_it_calls(m7_image, tmp_path):
    def linked(entry):
        words = [
            "arm-none-eabi-gcc",
            "-mcpu=cortex-m7",
            "-mfloat-abi=hard",
            "-nostartfiles",
            f"-Wl,-e,{entry},-u,{entry}",
        ]
        subprocess.run(
            [*words, m7_image.with_name("libleonav.a"), "-lm", "-o", tmp_path / "a"], check=True
        )
        return subprocess.check_output(["arm-none-eabi-nm", tmp_path / "a"], text=True)

    assert "novatel" not in linked("leonav_read_ubx")
    assert "ubx" not in linked("leonav_read_novatel")
    assert "leonav_find_frame" not in linked("leonav_step")
    assert "novatel" in linked("leonav_read_any_protocol")
    assert "correct_state" not in linked("leonav_step") + linked("leonav_stored_states")
    assert "has_page" not in linked("leonav_read_novatel") + linked("leonav_correct_states")
    assert "has_page" in linked("leonav_take_e6_page")
