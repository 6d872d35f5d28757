"""Commands that say what is connected, and whether its driver works."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from .options import DriverName, Json, Resource, Transcript, VisaLibrary
from .output import Exit, note, print_json, print_table, say

if TYPE_CHECKING:
    from ..drivers import Connection
    from ..instrument import Capabilities

commands = typer.Typer()


@commands.command()
def identify(
    resource: Resource,
    json: Json = False,
    transcript: Transcript = None,
    visa_library: VisaLibrary = None,
    driver: DriverName = None,
) -> None:
    """Say what is connected and what its driver can do with it."""
    from dataclasses import asdict

    with open_instrument(resource, transcript, visa_library, driver, protect=False) as connection:
        identity, capabilities = connection.analyzer.identity, connection.analyzer.capabilities
    if json:
        abilities = asdict(capabilities) | {"detectors": sorted(capabilities.detectors)}
        print_json(asdict(identity) | {"capabilities": abilities})
        return
    say(str(identity))
    facts = {"Serial": identity.serial, "Firmware": identity.firmware, "Options": ", ".join(identity.options)}
    for name, value in (facts | {"Driver": identity.driver} | _abilities(capabilities)).items():
        say(f"  {name:<18}{value or 'none'}")


@commands.command()
def selftest(
    resource: Resource,
    json: Json = False,
    transcript: Transcript = None,
    visa_library: VisaLibrary = None,
    driver: DriverName = None,
) -> None:
    """Try each capability of the driver on the instrument. Exits 4 unless all work."""
    from dataclasses import asdict

    from ..drivers.selftest import selftest as run_checks

    checks = []
    with open_instrument(resource, transcript, visa_library, driver) as connection:
        identity = connection.analyzer.identity
        (note if json else say)(f"{identity}, driver {identity.driver}")
        for check in run_checks(connection.analyzer):
            checks.append(check)
            (note if json else say)(f"  {'ok' if check.works else 'FAILED':<7}{check.name:<26}{check.detail}")
        unconfirmed = list(connection.analyzer.unconfirmed)
    working = sum(check.works for check in checks)
    if json:
        print_json(
            asdict(identity)
            | {
                "works": working == len(checks),
                "checks": list(map(asdict, checks)),
                "unconfirmed": unconfirmed,
            }
        )
    else:
        if unconfirmed:
            say(f"Not read back from the instrument: {', '.join(unconfirmed)}.")
        say(f"{working} of {len(checks)} checks work.")
    if working < len(checks):
        raise typer.Exit(Exit.INSTRUMENT)


@commands.command()
def discover(json: Json = False, visa_library: VisaLibrary = None) -> None:
    """Search the serial ports, USB, GPIB and, by broadcast, the local network."""
    from ..drivers.discovery import discover as search

    resources = search(visa_library)
    if json:
        print_json({"resources": resources})
    elif resources:
        print_table(["Resource"], ([resource] for resource in resources))
        say("`ismscope identify RESOURCE` says what each one is.")
    else:
        say("Nothing was found. A raw socket never is: give its address, like 192.0.2.10:5025.")


def open_instrument(
    resource: str, transcript: Path | None, visa_library: str | None, driver: str | None, protect: bool = True
) -> "Connection":
    from ..drivers import connect

    return connect(
        resource,
        transcript=transcript,
        visa_library=visa_library,
        driver=driver,
        on_notice=note,
        protect=protect,
    )


def _abilities(capabilities: "Capabilities") -> dict[str, str]:
    from ..emc import Detector
    from ..emc.quantities import format_frequency, format_range

    def detector_name(detector: Detector) -> str:
        return "avg (plain)" if detector is Detector.AVG and not capabilities.cispr_average else detector

    steps, points = capabilities.attenuations_db, sorted({capabilities.min_points, capabilities.max_points})
    return {
        "Range": format_range(capabilities.min_hz, capabilities.max_hz),
        "3 dB filters": format_range(capabilities.rbw_3db_hz[0], capabilities.rbw_3db_hz[-1]),
        "6 dB filters": ", ".join(map(format_frequency, capabilities.rbw_6db_hz)),
        "Detectors": ", ".join(detector_name(each) for each in Detector if each in capabilities.detectors),
        "Points": " to ".join(map(str, points)),
        "Attenuation": f"{steps[0]:g} to {steps[-1]:g} dB",
        "Preamplifier": "no" if capabilities.preamp_gain_db is None else "yes",
        "Overload flag": "yes" if capabilities.reports_overload else "no",
        "Time-domain scan": "no" if capabilities.time_domain_span_hz is None else "yes",
    }
