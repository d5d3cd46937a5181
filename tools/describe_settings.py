"""Write what is derived from the settings model: nextflow_schema.json, and a table in the docs."""

import json
import re
from pathlib import Path
from typing import Any

from haploom.cli.options import REPEAT_LIBRARY_HELP, describe_settings
from haploom.settings import NOVOGRAPH_PRESET, Settings

ROOT = Path(__file__).parents[1]


def _parameter(description: str, kind: str = "string", **more: object) -> dict[str, object]:
    return {"type": kind, "description": description, **more}


def schema() -> str:
    settings: dict[str, Any] = Settings.model_json_schema()["properties"]
    for name, setting in settings.items():
        # No default: a launcher that filled it in would override the preset.
        del setting["title"], setting["default"]
        values, description = describe_settings()[name]
        setting["description"] = f"{values}. {description}"
    groups = {
        "input_output": {
            "title": "Input and output",
            "required": ["reference", "input", "outdir"],
            "properties": {
                "reference": _parameter("Reference FASTA file.", format="file-path"),
                "input": _parameter(
                    "Sheet with columns sample,haplotype,fasta.", format="file-path"
                ),
                "outdir": _parameter("Folder for the results.", format="directory-path"),
                "repeat_library": _parameter(REPEAT_LIBRARY_HELP, format="file-path"),
                "help": _parameter("Show this text.", "boolean"),
            },
        },
        "settings": {"title": "Settings", "properties": settings},
    }
    document = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Haploom parameters",
        "type": "object",
        "$defs": {name: {"type": "object", **group} for name, group in groups.items()},
        "allOf": [{"$ref": f"#/$defs/{name}"} for name in groups],
    }
    return json.dumps(document, indent=2) + "\n"


def parameters_page() -> str:
    lines = ["| Setting | Values | `fast` | `novograph` | Meaning |", "|---|---|---|---|---|"]
    for name, field in Settings.model_json_schema()["properties"].items():
        values = ", ".join(field.get("enum", ["letters, digits, `_.-`"]))
        if "minimum" in field:
            values = f"{field['minimum']:,} to {field['maximum']:,}"
        defaults = field["default"], {**NOVOGRAPH_PRESET, "preset": "novograph"}.get(name, "same")
        cells = f"`--{name.replace('_', '-')}`", values, *defaults, field["description"]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    page = (ROOT / "docs/parameters.md").read_text()
    return re.sub(r"\| Setting \|.*\n(\|.*\n)*", "\n".join(lines) + "\n", page)


DERIVED = {"nextflow_schema.json": schema, "docs/parameters.md": parameters_page}

if __name__ == "__main__":
    for file, make in DERIVED.items():
        (ROOT / file).write_text(make())
