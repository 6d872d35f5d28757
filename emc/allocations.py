"""The radio services that hold a frequency in each ITU region."""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

SOURCE = "Article 5 of the ITU Radio Regulations, and recalled everyday uses"
_ALL_REGIONS = "123"
_REACH = 2e-4
"""Bands start at round frequencies, as clocks do. One read this share too low, 143.99 MHz, is at 144."""


class _Allocation(NamedTuple):
    service: str
    start_hz: float
    stop_hz: float
    regions: str


@cache
def _allocations() -> list[_Allocation]:
    """The everyday uses come first, since a reader knows them best."""
    tables = tomllib.loads((Path(__file__).parent / "data" / "allocations.toml").read_text(encoding="utf-8"))
    found = []
    for service, bands in (*tables["used_for"].items(), *tables["allocated"].items()):
        for band in bands.split():
            megahertz, _, regions = band.partition(":")
            start, stop = (float(f"{edge}e6") for edge in megahertz.split("-"))
            found.append(_Allocation(service, start, stop, regions or _ALL_REGIONS))
    return found


def services_at(frequency_hz: float, region: int | None = None) -> tuple[str, ...]:
    """Without a region, a service that only some have is named with them."""
    regions: dict[str, set[str]] = {}
    for band in _allocations():
        if band.start_hz <= frequency_hz * (1 + _REACH) < band.stop_hz:
            regions.setdefault(band.service, set()).update(band.regions)
    if region is not None:
        return tuple(service for service, held in regions.items() if str(region) in held)
    widest_first = sorted(regions.items(), key=lambda item: -len(item[1]))
    return tuple(service + _where(held) for service, held in widest_first)


def _where(regions: set[str]) -> str:
    if len(regions) == len(_ALL_REGIONS):
        return ""
    return f" (region{'s' * (len(regions) > 1)} {' and '.join(sorted(regions))})"
