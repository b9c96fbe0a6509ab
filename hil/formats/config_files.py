"""Configurations from TOML files and shipped presets."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from hil.errors import InputError, as_input_error
from onboard.config import Config, ConfigError, suggestion


def shipped(folder: str = "") -> dict[str, Path]:
    """The TOML files that come with leonav, by name."""
    from importlib.resources import files

    paths = Path(str(files("leonav_scenarios")), folder).glob("*.toml")
    return {path.stem: path for path in sorted(paths)}


def load_config(path: str | Path | None = None, preset: str | None = None) -> Config:
    """The defaults, changed by the preset and then by the file."""
    config = Config()
    if path is None and preset is None:
        return config
    from hil.formats.text.toml import read_toml

    if preset is not None:
        if preset not in (presets := shipped("presets")):
            raise InputError(f"there is no preset {preset!r}; {suggestion(preset, presets)}")
        config = config.updated(read_toml(presets[preset]))
    if path is not None:
        with as_input_error(ConfigError, path=Path(path)):
            config = config.updated(read_toml(Path(path)))
    return config


def changed_settings(config: Config) -> dict[str, object]:
    defaults = asdict(Config())
    return {name: value for name, value in asdict(config).items() if value != defaults[name]}


def to_toml(settings: Mapping[str, object]) -> str:
    return "".join(f"{name} = {_to_value(value)}\n" for name, value in settings.items())


def _to_value(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"[{', '.join(map(_to_value, value))}]"
    return f'"{value}"' if isinstance(value, str) else repr(value)
