"""The defaults, bounds and help of every setting, for both drivers."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from haploom.errors import UsageError

# The defaults below are the `fast` preset. This one holds the choices of the NovoGraph paper.
NOVOGRAPH_PRESET: Mapping[str, object] = {
    "aligner": "bwa",
    "gap_cost": "linear",
    "chains": "best",
    "window_search": "fewest-gaps",
    "window_aligner": "mafft",
    "max_haplotypes": 5000,
    "haplotype_cap": "all",
    "max_deletion": 5000,
}


class Settings(BaseModel):
    """How a graph is built. A preset fills in the settings that are not given."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    preset: Literal["fast", "novograph"] = Field(
        default="fast",
        description="Defaults of the other settings. novograph needs bwa and MAFFT.",
    )
    aligner: Literal["anchors", "bwa"] = Field(
        default="anchors", description="Source of local alignments."
    )
    gap_cost: Literal["concave", "linear"] = Field(
        default="concave", description="Cost of a jump between two local alignments."
    )
    chains: Literal["all", "best"] = Field(
        default="all", description="Chains a contig: all that place its bases, or the best."
    )
    min_chain_score: int = Field(
        default=40, ge=20, le=10**9, description="Lowest score of a chain; a match scores 1."
    )
    max_gap: int = Field(
        default=1_000_000,
        ge=100,
        le=100_000_000,
        description="Longest jump within a chain, in bases of either sequence.",
    )
    window_size: int = Field(
        default=10_000, ge=500, le=1_000_000, description="Reference bases in a window."
    )
    window_search: Literal["uncut", "fewest-gaps"] = Field(
        default="uncut",
        description="Move a window bound until it cuts no variant, or by up to 100 bases to the "
        "fewest gaps.",
    )
    window_aligner: Literal["sites", "mafft"] = Field(
        default="sites", description="Align only a window's variable sites, or all of it."
    )
    max_mafft_length: int = Field(
        default=50_000,
        ge=500,
        le=10**7,
        description="Longest row given to MAFFT. A window with a longer one falls back to sites.",
    )
    max_haplotypes: int = Field(
        default=100, ge=1, le=10**6, description="U1: cap on the haplotypes of a Universal site."
    )
    haplotype_cap: Literal["recombinants", "all"] = Field(
        default="recombinants",
        description="What U1 counts and turns away: recombinants only, or contigs too.",
    )
    max_deletion: int = Field(
        default=100_000, ge=1, le=10**9, description="U2: longest deletion in the Universal VCF."
    )
    reference_name: str = Field(
        default="reference",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$",
        description="Sample name of the reference's walks in the GFA.",
    )
    shard_size: int = Field(
        default=0,
        ge=0,
        le=10**10,
        description="Mean reference bases in a task; 0 chooses. It never changes the result.",
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_in_preset(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("preset") == "novograph":
            return {**NOVOGRAPH_PRESET, **given}
        return given


def parse_settings(given: Mapping[str, object], separator: str = "-") -> Settings:
    """Settings from a command line, whose flags join words with `separator`. Internal."""
    try:
        return Settings.model_validate({k: v for k, v in given.items() if v is not None})
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            name = str(problem["loc"][0])
            cause = f"{problem['msg'].lower()}, not {problem['input']!r}"
            if problem["type"] == "extra_forbidden":
                close = get_close_matches(name, Settings.model_fields, 1)
                cause = "unknown parameter" + (f" (did you mean --{close[0]}?)" if close else "")
            problems.append(f"--{name.replace('_', separator)}: {cause}")
        raise UsageError("; ".join(problems) + ". See --help.") from None
