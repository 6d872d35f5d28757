"""Changed plan keys, applied to the set-up of a stored run. Each key takes effect or is refused."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...emc import Band, Chain, InputError, Setup
from ...emc.documents import Section
from ...files.store import Record
from ..plans.plan import EmissionPlan
from ..plans.sections import BandSection

_LIMIT_KEYS = {
    *("limit", "distance", "region", "magnetron"),
    *("rf_power", "operating_frequency", "scaling", "boundary"),
}
_JUDGING_KEYS = {
    *_LIMIT_KEYS,
    *("limit_file", "antenna", "correction", "band", "exclude", "victim"),
    *("site", "guard", "uncertainty", "source_size", "title", "notes", "report"),
}
_JUDGING_KEYS_OF_A_BAND = {"start", "stop", "limit", "distance", "antenna", "correction"}

Keys = dict[str, Any]


def split_ambient(changes: Mapping[str, Any]) -> tuple[Keys, bool]:
    """The changes, less any exclusion of "ambient"; and whether there was one."""
    changes = {key.strip().lower().replace("-", "_"): value for key, value in changes.items()}
    entries = _as_list(changes.get("exclude") or [])
    ranges = [entry for entry in entries if str(entry).strip().lower() not in ("ambient", "ambients")]
    return (changes, False) if ranges == entries else (changes | {"exclude": ranges}, True)


def apply_changes(record: Record, plan_type: type[EmissionPlan], changes: Keys) -> tuple[Keys, Setup]:
    """The keys of the changed plan, and its set-up."""
    header = record.header
    data = header.plan | changes
    if isinstance(changes.get("limit_file"), dict) and "limit" not in changes:
        data["limit_file"] = header.plan.get("limit_file", {}) | changes["limit_file"]
    if "band" in changes:
        data["band"] = _changed_bands(record, _as_list(changes["band"]))

    def validated(keys: Keys) -> EmissionPlan:
        defaults = {"procedure": header.procedure, "limit": header.setup.bands[0].limit.id}
        return plan_type.from_data(defaults | keys, Path(header.plan_folder), "The changed plan")

    before, plan = validated(header.plan), validated(data)
    _refuse_measuring_keys(_differences(before, plan) - _JUDGING_KEYS)
    bands = tuple(_bands(header.setup, before, plan, changes.keys()))
    one_of_each_kind = {
        (item.trace.unit, item.trace.corrections): item.trace for item in record.observations()
    }
    for trace in one_of_each_kind.values():
        for band in bands:
            if trace.unit:
                band.chain.require(trace.unit, band.limit.unit)
            if changes.keys() & {"antenna", "correction", "band"}:
                band.chain.require_no_doubt(trace)
    judging = {
        "site": ("site", plan.site),
        "guard": ("guard_db", plan.guard),
        "uncertainty": ("uncertainty_db", plan.uncertainty),
        "source_size": ("source_size_m", plan.source_size),
        "exclude": ("excluded", plan.exclusions()),
        "victim": ("victims", tuple(item.victim() for item in plan.victim)),
    }
    fields = dict(pair for key, pair in judging.items() if key in changes)
    return data, replace(header.setup, bands=bands, **fields)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _differences(before: Section, after: Section) -> set[str]:
    ours, theirs = before.model_dump(warnings=False), after.model_dump(warnings=False)
    return {key for key in theirs if ours.get(key) != theirs[key]}


def _refuse_measuring_keys(keys: Set[str]) -> None:
    if keys:
        raise InputError(
            f"Judging again cannot change {', '.join(sorted(keys))}: that says how to measure, and the "
            "sweeps are already made. Change it in the plan, and run that."
        )


def _changed_bands(record: Record, given: list[Any]) -> list[Any]:
    """Each band keeps the keys that its change leaves out."""
    count, stored = len(record.header.setup.bands), _as_list(record.header.plan.get("band") or [])
    if not given or (len(given) != count and (count > 1 or _has_banded_sweeps(record))):
        raise InputError(
            f"This run's sweeps belong to {count} band{'s' * (count > 1)}, so give as many, in the same "
            f"order, and not {len(given)}. To leave a range out, use exclude."
        )
    stored = stored if len(stored) == count else [{}] * count
    return [
        stored[min(place, count - 1)] | band if isinstance(band, dict) else band
        for place, band in enumerate(given)
    ]


def _has_banded_sweeps(record: Record) -> bool:
    return any(item.band is not None for item in record.observations())


def _bands(setup: Setup, before: EmissionPlan, plan: EmissionPlan, changed: Set[str]) -> Iterator[Band]:
    count = len(setup.bands)
    sections = plan.band if "band" in changed or len(plan.band) == count else [None] * count
    for place, section in enumerate(sections):
        band, own = setup.bands[min(place, count - 1)], set[str]()
        if section and "band" in changed:
            blank = BandSection.model_construct(start=band.start_hz, stop=band.stop_hz)
            own = _differences(
                before.band[min(place, count - 1)] if len(before.band) == count else blank, section
            )
            _refuse_measuring_keys({f"a band's {key}" for key in own - _JUDGING_KEYS_OF_A_BAND})
            band = replace(band, start_hz=section.start, stop_hz=section.stop)
        is_table = Path(plan.limit).suffix.lower() not in ("", ".toml")
        if _LIMIT_KEYS & (own | changed) or ("limit_file" in changed and is_table):
            # A limit or distance given for the whole run overrides one that a band was stored with.
            overridden = dict.fromkeys((changed & {"limit", "distance"}) - own)
            band = replace(band, limit=plan.load_limit(section and section.model_copy(update=overridden)))
        if section and own & {"antenna", "correction"}:
            yield replace(band, chain=plan.chain(section))
        else:
            yield replace(band, chain=_chain(band.chain, plan, changed))


def _chain(stored: Chain, plan: EmissionPlan, changed: Set[str]) -> Chain:
    """New corrections replace the stored ones of their kinds. An empty list removes all but the antenna."""
    parts = list(stored.corrections)
    if "correction" in changed:
        kinds = {item.kind for item in plan.correction}
        parts = [part for part in parts if (part.kind not in kinds if kinds else part == stored.transducer)]
        parts += [item.correction(plan.folder) for item in plan.correction]
    if "antenna" in changed:
        antenna = [plan.antenna.correction(plan.folder)] if plan.antenna else []
        parts = antenna + [part for part in parts if part != stored.transducer]
    return Chain(tuple(parts))
