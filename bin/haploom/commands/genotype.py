"""The command `genotype`: a sample's variants from its reads, on a finished build."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from haploom.errors import UsageError
from haploom.formats.outputs import require_writable, write_text
from haploom.formats.sheet import sample_name_problem
from haploom.genotyping.calling import Caller
from haploom.genotyping.sites import Site
from haploom.genotyping.vcf import vcf_text
from haploom.results.built_graph import along_reference, read_built_graph
from haploom.results.folder import Folder
from haploom.variants.vcf import index_vcf
from haploom.workflow.compiling import compile_for
from haploom.workflow.inputs import AnyPath, list_reads
from haploom.workflow.output_folder import require_not_of_build
from haploom.workflow.pool import cores
from haploom.workflow.progress import Reporter
from haploom.workflow.streams import ReadStreams

# With reads at fewer of the sites than this, the reads are likely of something else.
_MIN_CALLED_SHARE = 0.8


def genotype(
    folder: AnyPath,
    reads: Sequence[AnyPath] | AnyPath,
    *,
    sample: str,
    output: AnyPath,
    ploidy: int = 2,
    threads: int | None = None,
    quiet: bool = False,
) -> dict[str, int]:
    """Genotype one file of reads, or a pair of files, and write a VCF.

    Returns the numbers of `sites`, of those that are `missing` or `variant`, and of `new` alleles.
    """
    built = Folder.open(Path(folder))
    path = Path(output)
    reporter = Reporter(quiet)
    files = list_reads(reads)
    if not sample.strip() or sample_name_problem(sample):
        raise UsageError(
            f"--sample {sample!r}: it is empty, or holds '#' or an unprintable character. "
            "Choose another."
        )
    if ploidy not in (1, 2):
        raise UsageError(f"--ploidy {ploidy}: not supported. Choose 1 or 2.")
    require_writable(path, files)
    require_not_of_build(path, built)
    compile_for("genotype", threads, reporter)
    streams = ReadStreams(files, reporter)
    counts = Counter(sites=0, missing=0, variant=0, new=0)
    with TemporaryDirectory(prefix="haploom-") as scratch:
        caller = Caller(streams.paired, cores(threads), Path(scratch))
        graph = along_reference(read_built_graph(built), built)
        augmented = caller.augment(graph, streams.stream("Finding new alleles"))
        del graph  # Its memory is needed for the second pass.
        genotyper = caller.genotyper(augmented, streams.stream("Piling up"), ploidy)
        sites = genotyper.sites(built.settings.max_deletion)
        write_text(path, vcf_text(built.reference, sample, _counted(sites, counts)))
    if path.suffix == ".gz" and path.is_file():
        index_vcf(path, max(built.reference["lengths"]))
    if counts["missing"] > (1 - _MIN_CALLED_SHARE) * counts["sites"]:
        share = counts["missing"] / counts["sites"]
        reporter.warn(
            f"{share:.0%} of the sites have no reads. "
            f"Check that {files[0]} is of this species and region."
        )
    reporter.say(
        "Genotyped {sites:,} sites: {variant:,} variant, {missing:,} without reads. "
        "New alleles: {new:,}.".format_map(counts)
    )
    return dict(counts)


def _counted(sites: Iterable[Site], counts: Counter[str]) -> Iterator[Site]:
    """Pass the sites on, and add each to `counts`."""
    for site in sites:
        called = {allele for allele in site.genotype if allele is not None}
        counts["sites"] += 1
        if not site.depth:
            counts["missing"] += 1
        if any(allele != 0 for allele in called):
            counts["variant"] += 1
        counts["new"] += sum(not site.known[allele] for allele in called)
        yield site
