"""The defaults, bounds and help of every setting, for both drivers."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from haploom.core.errors import UsageError

# The defaults below are the `fast` preset. This one holds the choices of the NovoGraph paper.
NOVOGRAPH_PRESET: Mapping[str, object] = {
    "aligner": "bwa",
    "gap_cost": "linear",
    "chains": "best",
    "window_search": "fewest-gaps",
    "window_aligner": "mafft",
    "sharing": "local",
    "max_haplotypes": 5000,
    "haplotype_cap": "all",
    "max_deletion": 5000,
}

# The settings on which a haplotype's pairwise chains depend.
ALIGNER_SETTINGS = "aligner", "gap_cost", "chains", "min_chain_score", "max_gap"


class Settings(BaseModel):
    """How a graph is built. A preset fills in the settings that are not given."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    preset: Literal["fast", "novograph"] = Field(
        default="fast",
        description="Sets the defaults of the other settings. novograph makes the NovoGraph "
        "paper's choices, needs bwa and MAFFT, and is far slower.",
    )
    aligner: Literal["anchors", "bwa"] = Field(
        default="anchors",
        description="What finds the local alignments of each contig: Haploom's own k-mer anchors, "
        "or bwa mem.",
    )
    gap_cost: Literal["concave", "linear"] = Field(
        default="concave",
        description="How the cost of a gap between two local alignments grows with its length. "
        "concave makes a long insertion or deletion affordable.",
    )
    chains: Literal["all", "best"] = Field(
        default="all",
        description="all lets a rearranged contig align to several places. best keeps only its "
        "best alignment, and leaves the rest unplaced.",
    )
    min_chain_score: int = Field(
        default=40,
        ge=20,
        le=10**9,
        description="An alignment of a contig needs this score to be kept. A matching base scores "
        "1, and any other -1.",
    )
    max_gap: int = Field(
        default=1_000_000,
        ge=100,
        le=100_000_000,
        description="The longest insertion or deletion within one alignment of a contig, in bases.",
    )
    window_size: int = Field(
        default=10_000,
        ge=500,
        le=1_000_000,
        description="The multiple alignment is made in windows of about this many reference bases.",
    )
    window_search: Literal["uncut", "fewest-gaps"] = Field(
        default="uncut",
        description="Where a window ends. uncut moves the end until it cuts no variant. "
        "fewest-gaps moves it by up to 100 bases, to where the fewest contigs have a "
        "gap.",
    )
    window_aligner: Literal["sites", "mafft"] = Field(
        default="sites",
        description="sites aligns again only the places where haplotypes have different gaps. "
        "mafft aligns each whole window with MAFFT.",
    )
    max_mafft_length: int = Field(
        default=50_000,
        ge=500,
        le=10**7,
        description="A window in which a contig has more bases than this is not given to MAFFT, "
        "and keeps its pairwise alignments.",
    )
    sharing: Literal["all", "local"] = Field(
        default="all",
        description="all stores single-copy sequence once, even if haplotypes have it at different "
        "loci. local shares sequence only within a locus, so that the graph stays linear along "
        "the reference.",
    )
    max_haplotypes: int = Field(
        default=100,
        ge=1,
        le=10**6,
        description="The most haplotypes that are followed through one site of universal.vcf.gz "
        "(U1 in the NovoGraph paper).",
    )
    haplotype_cap: Literal["recombinants", "all"] = Field(
        default="recombinants",
        description="What that limit applies to. recombinants limits only the alleles that are "
        "pieced together from several contigs. all also leaves real contigs out of a "
        "site that is full.",
    )
    max_deletion: int = Field(
        default=100_000,
        ge=1,
        le=10**9,
        description="Longer deletions are left out of universal.vcf.gz (U2 in the NovoGraph "
        "paper).",
    )
    reference_name: str = Field(
        default="reference",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$",
        description="The sample name that the reference has in the GFA file. One that is taken "
        "from the inputs or from a build keeps its own name, unless this is given.",
    )
    shard_size: int = Field(
        default=0,
        ge=0,
        le=10**10,
        description="The mean number of reference bases in one task, or 0 to let Haploom choose. "
        "It never changes the result.",
    )

    @model_validator(mode="before")
    @classmethod
    def _fill_in_preset(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("preset") == "novograph":
            return {**NOVOGRAPH_PRESET, **given}
        return given


def parse_settings(given: Mapping[str, object], separator: str = "-") -> Settings:
    """Check the settings of a command line, whose flags join words with `separator`. Internal."""
    try:
        return Settings.model_validate({k: v for k, v in given.items() if v is not None})
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            name = str(problem["loc"][0])
            cause = f"{problem['msg'][0].lower()}{problem['msg'][1:]}, not {problem['input']!r}"
            if problem["type"] == "extra_forbidden":
                close = get_close_matches(name, Settings.model_fields, 1)
                cause = "unknown parameter" + (f" (did you mean --{close[0]}?)" if close else "")
            problems.append(f"--{name.replace('_', separator)}: {cause}")
        raise UsageError("; ".join(problems) + ". See --help.") from None
