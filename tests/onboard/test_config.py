from dataclasses import fields

import numpy as np
import pytest

from firmware_bridge import ffi, lib
from onboard import Config, ConfigError


def test_every_setting_of_the_core_is_in_python_with_the_same_default():
    core = ffi.new("leonav_config *")
    lib.leonav_default_config(core)
    assert ffi.buffer(Config().to_core())[:] == ffi.buffer(core)[:]
    assert set(dir(core)) <= {field.name for field in fields(Config)}


@pytest.mark.parametrize("name", [field.name for field in fields(Config) if field.type is float])
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e9])
def test_every_number_has_limits(name, value):
    with pytest.raises(ConfigError, match=f"{name} is .*; it must be from"):
        Config(**{name: value})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"elevation_mask": 5}, "no setting 'elevation_mask'; did you mean 'elevation_mask_deg'"),
        ({"Max_PDOP": 5}, "did you mean 'max_pdop'"),
        ({"filter": {"max_pdop": 5}}, r"no section \[filter\]"),
        ({"max_pdop": "5"}, "max_pdop is '5'; it must be a number"),
        ({"max_pdop": True}, "it must be a number"),
        ({"max_pdop": 10**400}, "it must be a number"),
        ({"adapt_noise": 1}, "it must be true or false"),
        ({"attitude": "sun"}, 'one of "earth-pointing", "sun-pointing", "quaternions"'),
        ({"antenna_offset_m": [1, 2]}, "three numbers"),
        ({"antenna_offset_m": "1,2"}, "three numbers"),
        ({"antenna_offset_m": [450, 0, 0]}, "its length must be from 0 to 200"),
        ({"antenna_boresight": [0, 0, 0]}, "its length must be from 0.5"),
        (dict.fromkeys(["use_gps", "use_galileo", "use_beidou"], False), "all false"),
    ],
)
def test_a_wrong_setting_is_named_with_its_cure(settings, message):
    with pytest.raises(ConfigError, match=message):
        Config().updated(settings)


def test_numpy_values_are_taken():
    config = Config(antenna_offset_m=np.array([1, 2, 3]), max_pdop=np.float32(4))
    assert config == Config(antenna_offset_m=(1.0, 2.0, 3.0), max_pdop=4.0)
