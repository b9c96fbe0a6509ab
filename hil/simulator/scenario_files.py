"""Scenarios from TOML files and shipped names, and messages that say what is wrong with them."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from hil.errors import InputError, as_input_error, counted, silenced
from hil.formats.config_files import shipped
from hil.formats.text.dates import AmbiguousDateError, read_dates
from hil.formats.text.toml import read_toml
from hil.simulator.scenario import AnyFault, Scenario, Section
from onboard.config import suggestion
from onboard.gps_time import to_datetimes

Model = TypeVar("Model", bound=Section)

_FAULTS = {get_args(one.model_fields["kind"].annotation)[0]: one for one in get_args(AnyFault)}
# The settings whose values are words or satellites, which may be typed in any letter case.
_CASES = dict.fromkeys(("mode", "constellations", "products", "kind"), str.lower) | dict.fromkeys(
    ("satellite", "exclude"), str.upper
)
# By the start of pydantic's name for the error.
_EXPECTED = {
    "model": "a table of settings",
    "tuple": "a list",
    "datetime": "a date and time such as 2024-01-11T00:00:00",
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "bool": "true or false",
    "string_type": "text in quotes",
}


def scenario_names() -> list[str]:
    return list(shipped())


def scenario_path(source: str | Path) -> Path:
    """A shipped name wins over a folder of that name, such as an earlier run's output."""
    path, names = Path(source), shipped() | shipped("networks")
    if str(source) in names and not path.is_file():
        return names[str(source)]
    if path.exists() or path.suffix or len(path.parts) != 1:
        return path
    raise InputError(
        f"there is no scenario or file {str(source)!r}; {suggestion(str(source), names)} "
        f"The shipped ones are {', '.join(names)}"
    )


def is_network(source: str | Path) -> bool:
    """A network's scenario is told from a flight's by its stations."""
    with silenced():
        return "stations" in read_toml(scenario_path(source))


def load_settings(model: type[Model], path: Path, changes: Mapping[str, Any] | None) -> Model:
    settings = {"name": path.stem, **read_toml(path)}
    for name, value in (changes or {}).items():
        merges = isinstance(value, Mapping) and isinstance(settings.get(name), Mapping)
        settings[name] = {**settings[name], **value} if merges else value
    if isinstance(start := settings.get("start"), datetime | str):
        settings["start"] = _in_gps_time(start, path)
    try:
        return model.model_validate(_in_usual_case(settings))
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0], model), path) from None


def load_scenario(source: str | Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """From a shipped name or a TOML file. `changes` has the file's shape, and overrides it."""
    path = scenario_path(source)
    if is_network(path):
        raise InputError("this is a network, not one flight; only leonav simulate takes it", path)
    scenario = load_settings(Scenario, path, changes)
    orbit, gnss = scenario.orbit, scenario.gnss
    if orbit.file:
        orbit = orbit.model_copy(update={"file": str(path.parent / orbit.file)})
    gnss = gnss.model_copy(update={"files": tuple(str(path.parent / one) for one in gnss.files)})
    for name in ("biases", "antennas"):
        if file := getattr(gnss, name):
            gnss = gnss.model_copy(update={name: str(path.parent / file)})
    return scenario.model_copy(update={"orbit": orbit, "gnss": gnss})


def _in_gps_time(start: datetime | str, path: Path) -> datetime | str:
    """A time with a zone is converted. What is no date is left for the model to explain."""
    with as_input_error(AmbiguousDateError, "start: ", path):
        times_ns, valid = read_dates([str(start)])
    converted: datetime = to_datetimes(times_ns).astype("datetime64[us]")[0].item()
    return converted if valid[0] else start


def _in_usual_case(value: Any, name: str = "") -> Any:
    if isinstance(value, Mapping):
        return {key: _in_usual_case(one, key) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_in_usual_case(one, name) for one in value]
    return _CASES[name](value) if isinstance(value, str) and name in _CASES else value


def _explain(error: Mapping[str, Any], model: type[Section]) -> str:
    """pydantic's finding, in the words of someone who writes TOML."""
    location, kind, context = error["loc"], error["type"], error.get("ctx", {})
    name = _name(location)
    if kind == "value_error":
        return f"{name}: {context['error']}" if name else str(context["error"])
    if not location:
        return "a setting's name is not valid text"
    if kind == "extra_forbidden":
        return _unknown(location, model)
    if kind.startswith("union_tag"):
        return f"{name} needs a kind, one of " + ", ".join(f'"{one}"' for one in _FAULTS)
    if kind == "missing":
        expected = "a longer list"
    elif kind in ("too_short", "too_long"):
        bound, length = next(item for item in context.items() if item[0].endswith("_length"))
        expected = (
            f"a list of at {'least' if bound[:3] == 'min' else 'most'} {counted(length, 'value')}"
        )
    elif kind.startswith("string") and kind != "string_type":
        expected = "a file's name" if "file" in name else 'a satellite such as "G07"'
    else:
        told = error["msg"].removeprefix("Input should be ").replace("'", '"')
        expected = next((text for start, text in _EXPECTED.items() if kind.startswith(start)), told)
    verb = (
        "holds"
        if isinstance(location[-1], int) and kind != "missing" and len(location) > 2
        else "is"
    )
    return f"{name} {verb} {error['input']!r:.60}; it must be {expected}"


def _name(location: Sequence[Any]) -> str:
    """Such as `orbit.altitude_km` or `fault 2 (outage), at_s`."""
    if len(location) > 1 and location[0] == "faults":
        kind = f" ({location[2]})" if len(location) > 2 else ""
        return ", ".join([f"fault {location[1] + 1}{kind}", *location[3:4]])
    return ".".join(step for step in location if isinstance(step, str))


def _unknown(location: Sequence[Any], model: type[Section]) -> str:
    *table, word = location
    sections = {name: field.annotation for name, field in model.model_fields.items()}
    section: Any = (_FAULTS | sections)[table[-1]] if table else model
    homes = [name for name, one in sections.items() if word in getattr(one, "model_fields", ())]
    if homes:
        advice = f"it belongs under [{homes[0]}]"
    elif word in sections:
        advice = "it belongs at the top, before the first [table]"
    else:
        advice = suggestion(word, section.model_fields)
    return f"there is no setting {word[:60]!r}{f' in {_name(table)}' if table else ''}; {advice}"
