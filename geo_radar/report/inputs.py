"""What a report says of the files and settings that its run rests on."""

from collections.abc import Mapping
from typing import Any

from geo_radar.errors import counted, listing
from geo_radar.options.declare import PATH_KINDS
from geo_radar.report.wording import file_name

Record = Mapping[str, Any]
# These change how a run is done, and not what it finds.
_MECHANICS = ("project", "workers", "scheduler", "compress", "overwrite", "cache", "cache_dir")


def input_records(summary: Record) -> list[tuple[str, dict[str, str]]]:
    """Return each input's title, and what is known of it by label."""
    records = []
    for name, record in summary["inputs"].items():
        facts = {
            "Coordinate system": record.get("crs"),
            **(_dem_facts(record) if record["kind"] == "dem" else {}),
            **(_layer_facts(record) if record["kind"] == "layer" else {}),
            "SHA-256": record.get("sha256") and record["sha256"] + _digested(record),
        }
        label = summary["declared"][name].label if name in summary["declared"] else name
        title = f"{label}: {file_name(record['file'])}" if record.get("file") else label
        records.append((title, {label: str(fact) for label, fact in facts.items() if fact}))
    return records


def _digested(record: Record) -> str:
    return f", of {record['sha256_covers']}" if record.get("sha256_covers") else ""


def _dem_facts(record: Record) -> dict[str, Any]:
    tiles = [file_name(tile) for tile in record["tiles"]]
    return {
        "Tiles": len(tiles) > 1 and f"{len(tiles):,}: {listing(tiles, 12)}",
        "Cell size": "{:,.1f} m north to south, {:,.1f} m east to west".format(*record["cell_size_m"]),
        "Height unit": record["unit"],
        "Vertical datum": record["vertical_datum"] or "not stated",
        "Credit": record.get("attribution"),
    }


def _layer_facts(record: Record) -> dict[str, Any]:
    fields = record["fields"].items()
    read = [
        f"{name} from “{source['column']}”" + (f" in {source['unit']}" if source.get("unit") else "")
        for name, source in fields
        if source.get("column")
    ]
    assumed = [
        f"{name} = {_plain(source['default'])}"
        for name, source in fields
        if source.get("default") is not None
    ]
    left_out = [
        f"{counted(group['count'], 'row')}, {group['reason'].rstrip('.')} ({listing(group['rows'])})"
        for group in record["left_out"]
    ]
    return {
        "Register": record.get("register"),
        "Rows used": f"{record['rows_used']:,} of {record['rows']:,}",
        "Left out": "; ".join(left_out),
        "Fields read": "; ".join(read),
        "Where not given": "; ".join(assumed),
        "Passed on unread": listing(record["carried"], 20),
    }


def settings(summary: Record) -> list[tuple[str, str]]:
    """Return the label and value of every option in force, but for the inputs that have a record."""
    rows = []
    for name, value in summary["parameters"].items():
        if value in (None, {}, []) or name in _MECHANICS or name in summary["inputs"]:
            continue
        if (declared := summary["declared"].get(name)) is None:
            rows.append((name, _plain(value)))
        elif declared.kind in PATH_KINDS:
            rows.append((declared.label, file_name(value)))
        else:
            rows.append((declared.label, f"{_plain(value)} {declared.unit}".strip().replace(" °", "°")))
    return rows


def _plain(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {_plain(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ("; " if isinstance(value[0] if value else None, list) else ", ").join(map(_plain, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
