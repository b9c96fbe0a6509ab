"""The commands that say what a file holds, or how good an orbit or a product is."""

from pathlib import Path
from typing import Any

from leonav_tools.cli.arguments import values
from leonav_tools.cli.arguments.fixes import fix_options
from leonav_tools.cli.arguments.shared import Arguments, new_command


def inspect(commands: Any) -> None:
    parser = new_command(commands, "inspect", "say what files hold", "flight.rnx orbits.sp3.gz")
    parser.files(
        "RINEX, UBX, NovAtel, SBF, RTCM 3, E6 pages, SP3, ANTEX, DCB, Bias-SINEX, SINEX, BLQ, ERP, "
        "ICGEM, ocean tides, space weather, CRD, CPF, OEM, OMM, TLE, telemetry, TOML, events, "
        "and orbits, "
        "attitudes or manoeuvres in CSV; fixes in CSV, NMEA or RTKLIB's form; or folders of them",
    )
    parser.flag("--json", "print a JSON list instead of text")
    parser.date_option()


def compare(commands: Any) -> None:
    parser = new_command(
        commands,
        "compare",
        "measure an orbit, or a constellation's, against a reference",
        "orbit.csv reference.sp3 --skip 1800",
    )
    kinds = "CSV, SP3, OEM, TLE, OMM or telemetry"
    parser.add_argument("orbit", type=Path, metavar="ORBIT", help=f"{kinds}; or position fixes")
    parser.add_argument("reference", type=Path, metavar="REFERENCE", help=kinds)
    parser.optional_files("further TLEs or OMMs; several element sets are ranked")
    _add_comparison_options(parser)
    parser.flag("--helmert", "for a constellation: take out a common shift, turn and scale")
    parser.flag("--json", "print JSON instead of a table")
    parser.date_option()
    fix_options(parser)


def report(commands: Any) -> None:
    parser = new_command(
        commands,
        "report",
        "show an orbit and its flight on one HTML page",
        "orbit.csv flight.rnx brdc.nav --reference reference.sp3 --out report.html",
    )
    parser.add_argument("orbit", type=Path, metavar="ORBIT", help="CSV, SP3, OEM or telemetry")
    parser.optional_files("the observations and products, or the fixes, for their own charts")
    parser.option("--out REPORT.html", Path, "the page", required=True)
    parser.option("--reference FILE", Path, "an orbit to measure against")
    parser.option("--events FILE.jsonl", Path, "as replay wrote them")
    parser.option("--title TEXT", str, "the heading (default: ORBIT's name)")
    _add_comparison_options(parser)
    parser.date_option()
    parser.filter_options("with FILE the filter runs again: give what replay was given")
    fix_options(parser)


def sisre(commands: Any) -> None:
    parser = new_command(
        commands,
        "sisre",
        "measure and overbound the range errors of GNSS products",
        "brdc.nav --reference final.sp3 final.clk igs20.atx --out overbounds.toml",
    )
    parser.files("the broadcast or real-time products, with any corrections")
    meaning = "final products, and their antenna model"
    parser.option("--reference FILE", Path, meaning, nargs="+", required=True)
    parser.option("--out CONFIG.toml", Path, "the configuration to write")
    parser.option("--altitude KM", values.altitude, "of the receiver", default=500.0)
    parser.choice("--case", ["average", "worst"], "which projection is written")
    parser.flag("--json", "print JSON instead of a table")
    parser.date_option()
    parser.config_options()


def laser(commands: Any) -> None:
    summary = "check an orbit with satellite laser ranges"
    parser = new_command(
        commands, "laser", summary, "orbit.sp3 lageos2.npt slrf2020.snx ecc_une.snx"
    )
    parser.add_argument("orbit", type=Path, metavar="ORBIT", help="SP3, CPF, CSV or OEM")
    parser.files("ranges in CRD, and the stations' positions and eccentricities in SINEX")
    parser.option("--satellite NAME", str, "which one, in an SP3 file of several")
    parser.option("--target NAME", str, "which one, in CRD files of several")
    parser.option(
        "--reflector R,A,C",
        values.offset,
        "from the centre of mass in metres: radial, along-track, cross-track",
        default=(0, 0, 0),
    )
    parser.option(
        "--sphere METRES",
        values.length,
        "how far before its centre a sphere reflects (default: known for the geodetic ones)",
    )
    parser.flag("--json", "print JSON, with every residual")


def _add_comparison_options(parser: Arguments) -> None:
    parser.option("--skip SECONDS", values.seconds, "leave out the orbit's start", default=0.0)
    parser.option("--satellite NAME", str, "which one, in an SP3, TLE or OMM file of several")
