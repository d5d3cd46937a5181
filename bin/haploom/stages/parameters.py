"""The pipeline's first stages, which check its parameters and sheets, and print them for Nextflow.

A site's Nextflow config may set parameters of its own, and no list could hold them all. A name that
comes from a config is taken for the site's, unless it is so like one of Haploom's that it is more
likely a slip.
"""

import json
import re
from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from haploom.arguments.assembly_paths import with_split
from haploom.arguments.input_paths import require_programs
from haploom.core.settings import Settings, parse_settings
from haploom.formats.sheets import sample_sheets
from haploom.formats.sheets.sample_sheets import Assembly, ReadSet
from haploom.runtime.software_versions import software_versions

# Most of nf-core's institutional configs set these, so they are not worth a warning.
_OF_NF_CORE = re.compile(r"config_profile_\w+|igenomes\w+|awscli")
# Two swapped letters in a name of seven leave this much alike, as difflib measures it.
_MIN_LIKENESS = 0.85


def check_settings(params: dict[str, Any], warnings: Path, versions: Path) -> None:
    """Check the pipeline's parameters, and print them as --settings."""
    foreign = foreign_names(params["of_config"], params["own"])
    warnings.write_text(foreign_warning(foreign), "utf-8")
    given = {name: value for name, value in params["values"].items() if name not in foreign}
    settings = parse_settings(given, separator="_")
    require_programs(settings)
    versions.write_text(json.dumps(software_versions(settings), indent=1) + "\n")
    print(settings.model_dump_json(), end="")


def read_sheet(sheet: Path, split: str) -> None:
    """Check the sheet, and print each row as --assembly."""
    for row in with_split(sample_sheets.read_sheet(sheet), split):
        print(_encoded_row(row))


def read_read_sets(sheet: Path, ploidy: int) -> None:
    """Check a sheet of reads. For each row, print a safe file name and the row as --read-set."""
    taken: set[str] = set()
    for row in sample_sheets.read_read_sets(sheet, ploidy):
        label = re.sub(r"^[.-]|[^A-Za-z0-9_.-]", "_", row.sample)[:100]
        while label.lower() in taken:
            label += "_"
        taken.add(label.lower())
        print(f"{label} {_encoded_row(row)}")


def _encoded_row(row: Assembly | ReadSet) -> str:
    return b64encode(json.dumps(asdict(row)).encode()).decode()


def foreign_names(of_config: Iterable[str], of_pipeline: Sequence[str]) -> list[str]:
    """Return those of a config's parameters that are not meant for Haploom."""
    ours = [*of_pipeline, *Settings.model_fields]
    return [
        name
        for name in of_config
        if _OF_NF_CORE.fullmatch(name) or not get_close_matches(name, ours, 1, _MIN_LIKENESS)
    ]


def foreign_warning(foreign: Iterable[str]) -> str:
    names = ", ".join(name for name in foreign if not _OF_NF_CORE.fullmatch(name))
    return f"Not parameters of Haploom, and left to your config: {names}." if names else ""
