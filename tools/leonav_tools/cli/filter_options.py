"""The filter's configuration, from the options that several commands share."""

from argparse import Namespace

from hil import InputError, load_config
from onboard import Config, ConfigError


def filter_config(options: Namespace) -> Config:
    config = load_config(options.config, options.preset)
    chosen = {"mode": options.mode, "observable": options.observable}
    config = config.updated({name: value for name, value in chosen.items() if value})
    if options.antenna_offset is None:
        return config
    try:
        return config.updated({"antenna_offset_m": options.antenna_offset})
    except ConfigError as error:
        raise InputError(f"--antenna-offset: {error}") from None
