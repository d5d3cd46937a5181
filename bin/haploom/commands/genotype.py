"""The command `genotype`: the variants of a sample or a cohort, from reads and a finished build."""

import os
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from haploom.arguments.graph_source import GraphSource, cached_index
from haploom.arguments.input_paths import AnyPath, AnyReads, list_reads
from haploom.arguments.output_paths import require_outputs
from haploom.core.errors import UsageError
from haploom.formats.files.output_files import is_stream, make_folder
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.reads.lanes import ReadSource
from haploom.formats.sheets.sample_sheets import locate, read_read_sets, sample_name_problem
from haploom.genotyping.calling import Wishes
from haploom.genotyping.known.genotyping_index import GenotypingIndex
from haploom.genotyping.known.regions import Regions
from haploom.genotyping.ploidy import Ploidy
from haploom.mapping.mapper import with_fragment_limits
from haploom.nesting.from_calls import known_contigs
from haploom.results.folder import GRAPH, Folder
from haploom.runtime.compiling import compile_for
from haploom.runtime.machine import cores
from haploom.runtime.progress import Reporter
from haploom.runtime.read_passes import ReadStreams
from haploom.stages import genotyping_outputs, genotyping_passes
from haploom.variants.vcf_writer import index_of_vcf

# It keeps the number of files low, and each quick to search.
_REGIONS_PER_SECTION = 32


class _Sample(NamedTuple):
    name: str
    source: ReadSource
    ploidy: Ploidy


def genotype(
    folder: AnyPath,
    reads: AnyReads = (),
    *,
    sample: str | None = None,
    output: AnyPath,
    sheet: AnyPath | None = None,
    ploidy: int = 2,
    haploid: AnyPath | Sequence[str] | None = None,
    decoy: AnyPath | None = None,
    region: Sequence[str] | str = (),
    cram_reference: AnyPath | None = None,
    primers: AnyPath | None = None,
    consensus: AnyPath | None = None,
    loci: AnyPath | None = None,
    nested: bool = False,
    threads: int | None = None,
    quiet: bool = False,
) -> dict[str, int]:
    """Genotype the `reads` of one `sample`, or all samples of a `sheet`, and write one VCF.

    `primers` and `loci` are BED files. The table of the loci is written beside the VCF, and each
    sample's haplotypes to the folder `consensus`. With `nested`, the variants inside insertions
    and plasmids go to a second VCF beside the first.

    Returns the number of `sites`, and summed over the samples those of the genotypes that are
    `missing` or `variant`, and of `new` alleles.
    """
    built = Folder.open(Path(folder))
    path = Path(output)
    reporter = Reporter(quiet)
    if ploidy not in (1, 2):
        raise UsageError(f"--ploidy {ploidy}: not supported. Choose 1 or 2.")
    usual = genotyping_passes.ploidy_of(ploidy, _as_text(haploid), built.reference)
    references = [cram_reference, GraphSource(built.file(GRAPH), built).reference_fasta, decoy]
    if sheet is None:
        samples = [
            _Sample(_name(sample, reads), list_reads(reads, region, references, sample), usual)
        ]
    elif reads or sample is not None:
        raise UsageError("--input: it takes the place of --reads and --sample. Leave those out.")
    else:
        samples = _of_sheet(Path(sheet), usual, built, region, references)
    inputs = [sheet, primers, loci, *references]
    inputs += [file for own in samples for file in (*own.source.files, own.ploidy.file)]
    inputs.append(usual.file)
    wishes = genotyping_passes.wishes_of(
        built.reference, primers, loci, consensus is not None, nested
    )
    _require_outputs(built, path, wishes, consensus, samples, inputs)

    compile_for("genotype", threads, reporter)
    known = known_contigs(built) if nested else None
    with scratch_folder() as scratch:
        plan, regions = _place(built, decoy, samples, wishes, scratch, cores(threads), reporter)
        files = sorted(scratch.iterdir())
        calls = genotyping_passes.call_regions(
            plan, regions, files, scratch, cores(threads), reporter
        )
        counts = genotyping_outputs.write_vcf(plan, files, calls, path)
        if loci:
            genotyping_outputs.write_loci(plan, files, calls, genotyping_outputs.loci_beside(path))
        if known:
            genotyping_outputs.write_nested(known, files, calls, path)
        if consensus is not None:
            genotyping_outputs.write_consensus(plan, files, calls, Path(consensus))
        for warning in genotyping_outputs.warnings_about(files, counts):
            reporter.warn(warning)
    for own, own_counts in zip(samples, counts, strict=True):
        summary = (
            "{sites:,} sites: {variant:,} variant, of which {filtered:,} fail a filter, and "
            "{missing:,} without reads. New alleles: {new:,}."
        )
        reporter.say(f"Genotyped {own.name} at {summary.format_map(own_counts)}")
    totals = sum(counts, Counter[str]())
    return {"sites": counts[0]["sites"]} | {
        key: totals[key] for key in ("missing", "variant", "new")
    }


def _require_outputs(
    built: Folder,
    vcf: Path,
    wishes: Wishes,
    consensus: AnyPath | None,
    samples: Sequence[_Sample],
    inputs: Sequence[AnyPath | None],
) -> None:
    """The consensus's folder is made only once the other outputs have passed."""
    files = [vcf, index_of_vcf(vcf, max(built.reference.lengths))]
    if wishes.loci:
        if is_stream(vcf):
            raise UsageError("--loci: its table is written beside the VCF. Give --output a file.")
        files.append(genotyping_outputs.loci_beside(vcf))
    if wishes.nested:
        if is_stream(vcf):
            raise UsageError(
                "--nested: its files are written beside the VCF. Give --output a file."
            )
        files += genotyping_outputs.nested_beside(vcf).with_index(0)
    require_outputs(files, inputs, built)
    if consensus is not None:
        make_folder(Path(consensus), Path(consensus))
        files += [genotyping_outputs.consensus_file(Path(consensus), own.name) for own in samples]
        require_outputs(files, inputs, built)


def _as_text(haploid: AnyPath | Sequence[str] | None) -> str:
    return os.fspath(haploid) if isinstance(haploid, str | os.PathLike) else ",".join(haploid or ())


def _name(sample: str | None, reads: AnyReads) -> str:
    if sample is None or not reads:
        raise UsageError("give either --reads and --sample, or a sheet with --input. See --help.")
    if not sample.strip() or sample_name_problem(sample):
        raise UsageError(
            f"--sample {sample!r}: it is empty, or holds '#' or an unprintable character. "
            "Choose another."
        )
    return sample


def _of_sheet(
    sheet: Path,
    usual: Ploidy,
    built: Folder,
    regions: Sequence[str] | str,
    cram_references: Sequence[AnyPath | None],
) -> list[_Sample]:
    samples = []
    for row in read_read_sets(sheet, usual.usual):
        lanes = row.in_lanes(locate(sheet, file) for file in row.reads)
        ploidy = genotyping_passes.ploidy_of(
            row.ploidy, row.haploid, built.reference, usual.haploid
        )
        source = list_reads(lanes, regions, cram_references, row.sample)
        samples.append(_Sample(row.sample, source, ploidy))
    return samples


def _place(
    built: Folder,
    decoy: AnyPath | None,
    samples: Sequence[_Sample],
    wishes: Wishes,
    scratch: Path,
    threads: int,
    reporter: Reporter,
) -> tuple[genotyping_passes.Plan, Regions]:
    """Run the first pass of each sample. When it returns, the indexes leave the memory."""
    decoy_index = GraphSource.of_decoy(Path(decoy)).index(None, None, reporter) if decoy else None
    build = partial(GenotypingIndex.build, built)
    index = cached_index(GenotypingIndex, built.file(GRAPH), build, reporter)
    plan = genotyping_passes.Plan.of(built, index, _REGIONS_PER_SECTION, wishes)
    for number, sample in enumerate(samples):
        label = genotyping_passes.sample_label(number)
        reads = ReadStreams(sample.source, reporter).stream("Place reads")
        batches = with_fragment_limits(index.mapping, reads, screened=True)
        genotyping_passes.place_chunk(
            plan, (index, decoy_index), batches, scratch / f"{label}.0", threads
        )
        leftovers = scratch / f"{label}.0.leftovers"
        survey = scratch / f"{label}.survey"
        meta = genotyping_passes.SampleMeta(sample.name, sample.ploidy.usual, sample.ploidy.haploid)
        genotyping_passes.survey_sample(plan, meta, [leftovers], index.unplaced, survey)
        leftovers.unlink()
    return plan, index.regions.part(index.regions.numbers)
