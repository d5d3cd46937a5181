"""Write the files that follow from the models, the image's pins and the kernels."""

import json
import re
from pathlib import Path
from typing import Any

from list_kernels import kernel_list
from pydantic import TypeAdapter

from haploom.cli.options import (
    REFERENCE_HELP,
    REPEAT_LIBRARY_HELP,
    SHEET_HELP,
    SPLIT_HELP,
    STRICT_HELP,
    WITHOUT_HELP,
    describe_settings,
)
from haploom.core.settings import NOVOGRAPH_PRESET, Settings
from haploom.results.summary_model import Summary

ROOT = Path(__file__).parents[1]
_SITE = {
    "container": "Image to run tasks in. Docker and Podman default to that of `make image`.",
    "queue": "The cluster's queue or partition, the AWS job queue, or the Azure pool.",
    "account": "The account or project to charge on a cluster, or the Azure Batch account.",
    "region": "Cloud region. Without a cloud profile, it is taken as --read_region.",
    "project": "Google Cloud project.",
    "storage_account": "Azure Storage account.",
    "aws_cli": "Path of the AWS command line on the machines of the job queue.",
    "parallel_environment": "SGE's environment for tasks with several cores.  [default: smp]",
    "max_cpus": "Most cores that a task may ask for.",
    "max_memory": "Most memory that a task may ask for, such as 64.GB.",
    "max_time": "Most time that a task may ask for, such as 48.h.",
    "trace_suffix": "Ends the names of the trace and timeline files.  [default: the time]",
}


def _parameter(description: str, kind: object = "string", **more: object) -> dict[str, object]:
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
            "required": ["outdir"],
            "properties": {
                "reference": _parameter(REFERENCE_HELP),
                "input": _parameter(SHEET_HELP, format="path"),
                "outdir": _parameter("Folder for the results.", format="directory-path"),
                "without": _parameter(WITHOUT_HELP),
                "repeat_library": _parameter(REPEAT_LIBRARY_HELP, format="file-path"),
                "split": _parameter(SPLIT_HELP, enum=["haplotypes", "records"]),
                "strict": _parameter(STRICT_HELP, "boolean"),
                "reads": _parameter(
                    "A sheet (CSV) with the columns sample, fastq_1, fastq_2 and ploidy.",
                    format="file-path",
                ),
                "genotype": _parameter("Genotype each sample of --reads.", "boolean"),
                "evaluate": _parameter(
                    "Evaluate the graph with each sample of --reads.", "boolean"
                ),
                "graph": _parameter(
                    "A finished build, in place of --reference and --input.",
                    format="directory-path",
                ),
                "decoy": _parameter(
                    "If the graph is of one locus: the rest of the genome, as FASTA.",
                    format="file-path",
                ),
                "haploid": _parameter(
                    "The sequences or intervals that the samples have once, or a BED file of them."
                ),
                "ploidy": _parameter("1 or 2, for samples whose row gives none.", "integer"),
                "read_region": _parameter(
                    "Of indexed BAM or CRAM files, take only the reads in these regions, which "
                    "spaces separate, and the unmapped ones."
                ),
                "primers": _parameter(
                    "For amplicons: the places of the primers, as BED.", format="file-path"
                ),
                "loci": _parameter(
                    "The loci, as BED, at which to name each sample's closest known haplotypes.",
                    format="file-path",
                ),
                "consensus": _parameter(
                    "Write each sample's haplotypes as FASTA, to this folder in --outdir."
                )
                | {"type": ["string", "boolean"]},
                "nested": _parameter(
                    "Also call the variants inside known insertions and plasmids.", "boolean"
                ),
                "cram_reference": _parameter(
                    "The genome that CRAM files of reads were compressed against.",
                    format="file-path",
                ),
                "chunk_size": _parameter("Bases of reads that one task maps.", "integer"),
                "section_size": _parameter(
                    "Bases of the reference that one task genotypes.", "integer"
                ),
                "force": _parameter("Replace earlier results in --outdir.", "boolean"),
                "help": _parameter("Show this text.", "boolean"),
            },
        },
        "site": {
            "title": "Where it runs",
            "properties": {
                n: _parameter(d, ["integer", "string"] if n == "max_cpus" else "string")
                for n, d in _SITE.items()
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


def conda_environment() -> str:
    """The image's pins, less Debian's revisions."""
    debian = dict(line.split("=") for line in _lines("containers/debian-packages.txt"))
    tools = [f"{name}={debian[name].split('-')[0]}" for name in ("bwa", "mafft")]
    python = ".".join(debian["python3"].split(".")[:2])
    lines = [
        "# Written by `make derived`.",
        "channels:",
        "  - conda-forge",
        "  - bioconda",
        "dependencies:",
    ]
    lines += [f"  - {item}" for item in (f"python={python}", *tools, "pip", "pip:")]
    return "\n".join(
        [*lines, *(f"      - {pin}" for pin in _lines("containers/requirements.txt")), ""]
    )


def _lines(file: str) -> list[str]:
    return [line for line in (ROOT / file).read_text().splitlines() if not line.startswith("#")]


def summary_schema() -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | TypeAdapter(Summary).json_schema(), indent=1) + "\n"


DERIVED = {
    "docs/summary.schema.json": summary_schema,
    "containers/environment.yml": conda_environment,
    "nextflow_schema.json": schema,
    "docs/parameters.md": parameters_page,
    "bin/haploom/runtime/kernels.json": kernel_list,
}

if __name__ == "__main__":
    for file, make in DERIVED.items():
        (ROOT / file).write_text(make())
