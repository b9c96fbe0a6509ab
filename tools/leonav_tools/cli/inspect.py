"""`leonav inspect`: what each file holds."""

import json
import textwrap
from argparse import Namespace

from hil.problems import InputError, printable
from leonav_tools.analysis.inspection import Facts, inspect
from leonav_tools.cli.console import say_error, warnings_on_success

_WIDTH = 100


def run(options: Namespace) -> int:
    """A file that cannot be read does not stop the others."""
    reports: list[Facts] = []
    for path in options.files:
        try:
            with warnings_on_success() as warnings:
                facts = inspect(path)
        except InputError as error:
            say_error(error)
            reports.append({"file": str(path), "error": str(error)})
            continue
        reports.append({**facts, "warnings": warnings})
        if not options.json:
            print(_as_text(facts), flush=True)
    if options.json:
        print(json.dumps(reports, indent=2))
    return int(any("error" in report for report in reports))


def _as_text(facts: Facts) -> str:
    shown = {
        name.replace("_", " "): _describe(value)
        for name, value in facts.items()
        if name not in ("file", "kind") and value not in (None, [], {})
    }
    indent = max(map(len, shown), default=0) + 4
    lines = [f"{facts['file']}: {facts['kind']}"]
    for name, text in shown.items():
        lead = f"  {name}".ljust(indent)
        lines += textwrap.wrap(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * indent)
    return "\n".join(map(printable, lines))


def _describe(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key.replace('_', ' ')}: {_describe(one)}" for key, one in value.items())
    if isinstance(value, list):
        return " ".join(map(_describe, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value)
