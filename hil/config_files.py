"""Configurations from TOML files and shipped presets."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

from hil.problems import InputError
from hil.text.lines import read_lines
from onboard.config import Config, ConfigError, suggestion

_SUFFIX = ".toml"


def preset_names() -> list[str]:
    folder = files("leonav_scenarios") / "presets"
    names = (entry.name for entry in folder.iterdir())
    return sorted(name.removesuffix(_SUFFIX) for name in names if name.endswith(_SUFFIX))


def load_config(path: str | Path | None = None, preset: str | None = None) -> Config:
    """The defaults, changed by the preset and then by the file."""
    config = Config()
    if preset is not None:
        if preset not in (names := preset_names()):
            raise InputError(f"there is no preset {preset!r}; {suggestion(preset, names)}")
        text = (files("leonav_scenarios") / "presets" / f"{preset}{_SUFFIX}").read_text("utf-8")
        config = config.updated(tomllib.loads(text))
    if path is not None:
        try:
            config = config.updated(tomllib.loads("\n".join(read_lines(Path(path))) + "\n"))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}", Path(path)) from None
        except RecursionError:
            raise InputError("its values are nested too deeply", Path(path)) from None
        except ConfigError as error:
            raise InputError(str(error), Path(path)) from None
    return config


def to_toml(settings: Mapping[str, object]) -> str:
    return "".join(f"{name} = {_to_value(value)}\n" for name, value in settings.items())


def _to_value(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"[{', '.join(map(_to_value, value))}]"
    return f'"{value}"' if isinstance(value, str) else repr(value)
