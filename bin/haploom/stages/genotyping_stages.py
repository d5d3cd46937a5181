"""The pipeline's tasks of genotyping. They hand files to the stages of `genotyping_passes.py`.

Each writes to the current folder. Besides the files of those stages, they pass on:

    plan.json, index        the plan, and the genotyping index
    unplaced                the graph's unplaced pieces, if plasmids are to be called
    nested                  its nested contigs, if those are
    SECTION.section         the regions of one section
    SAMPLE.json             a sample's name and ploidy
    SAMPLE.CHUNK.reads      a spool of batches of reads
"""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

from haploom.arguments.graph_source import GraphSource, mapping_index
from haploom.arguments.input_paths import list_reads
from haploom.core.bundle import Bundle, read_bundle
from haploom.core.spool import add_to_spool, read_spool
from haploom.core.texts import Texts
from haploom.core.typed_json import parsed, unparsed
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.reads.read_batches import BatchMeta, Reads
from haploom.formats.sheets.sample_sheets import ReadSet
from haploom.genotyping.known.genotyping_index import GenotypingIndex
from haploom.genotyping.known.regions import CORE_LENGTH, Regions
from haploom.genotyping.known.unplaced_pieces import Unplaced
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.mapper import with_fragment_limits
from haploom.nesting.from_calls import known_contigs
from haploom.results.folder import Folder
from haploom.runtime.progress import Reporter
from haploom.stages import genotyping_outputs, genotyping_passes
from haploom.stages.genotyping_passes import Plan, SampleMeta


def index_graph(
    graph: Path,
    size: int,
    primers: Path | None = None,
    loci: Path | None = None,
    consensus: bool = False,
    nested: bool = False,
) -> None:
    """Index a build, and cut it into sections of about `size` bases."""
    folder = Folder.open(graph)
    wishes = genotyping_passes.wishes_of(folder.reference, primers, loci, consensus, nested)
    (known_contigs(folder) if nested else Bundle({}, {})).write(Path("nested"))
    index = GenotypingIndex.build(folder)
    index.write(Path("index"))
    plan = Plan.of(folder, index, max(1, round(size / CORE_LENGTH)), wishes)
    (index.unplaced if wishes.needs_plasmids else Unplaced([], Texts.of([]))).as_bundle().write(
        Path("unplaced")
    )
    Path("plan.json").write_text(json.dumps(unparsed(plan)))
    for numbers in plan.sections:
        path = Path(f"{plan.section_name(numbers.start)}.section")
        index.regions.part(numbers).as_bundle().write(path)


def index_decoy(fasta: Path, output: Path) -> None:
    """Make the mapping index of a decoy."""
    mapping_index(GraphSource.of_decoy(fasta).read(), fasta).bundle.write(output)


def split_reads(
    plan: Path,
    index: Path,
    reads: Sequence[Path],
    read_set: ReadSet,
    number: int,
    haploid: str,
    size: int,
    regions: Sequence[str],
    read_indexes: Sequence[Path],
    bed: Path | None = None,
    cram_reference: Path | None = None,
    reference: Path | None = None,
    decoy: Path | None = None,
) -> None:
    """Cut the reads of the sample with this number into chunks of about `size` bases.

    A CRAM file may need `cram_reference`, the build's `reference` or the `decoy`.
    """
    label = genotyping_passes.sample_label(number)
    places = read_set.haploid or str(bed or haploid)
    ploidy = genotyping_passes.ploidy_of(read_set.ploidy, places, _plan(plan).reference)
    sample = SampleMeta(read_set.sample, ploidy.usual, ploidy.haploid)
    Path(f"{label}.json").write_text(json.dumps(unparsed(sample)))
    for file, its_index in zip(reads, read_indexes, strict=False):
        # Each input is staged in a folder of its own, but an index must lie beside its file.
        Path(f"{file}{its_index.suffix}").symlink_to(its_index.resolve())
    genomes = [cram_reference, reference, decoy]
    source = list_reads(read_set.in_lanes(reads), regions, genomes, read_set.sample)
    mapping = GenotypingIndex.open(index).mapping
    chunk = bases = 0
    # The limits are learnt here, so that they do not depend on the chunks.
    for batch, limit in with_fragment_limits(mapping, source.batches(), screened=True):
        if bases >= size:
            chunk += 1
            bases = 0
        add_to_spool(Path(f"{label}.{chunk:06}.reads"), batch.as_bundle(limit).packed())
        bases += len(batch.bases.data)


def place_reads(
    plan: Path, index: Path, chunk: Path, threads: int, decoy: Path | None = None
) -> None:
    """Map a chunk, and sort its reads by region."""
    indexes = GenotypingIndex.open(index), GraphIndex.open(decoy) if decoy else None
    bundles = read_spool(chunk)
    batches = ((Reads.from_bundle(own), own.meta_as(BatchMeta).longest_fragment) for own in bundles)
    genotyping_passes.place_chunk(_plan(plan), indexes, batches, Path(chunk.stem), threads)


def survey_sample(plan: Path, unplaced: Path, sample: Path, files: Sequence[Path]) -> None:
    """Sum up the leftovers of a sample's chunks."""
    meta = parsed(SampleMeta, json.loads(sample.read_text()))
    output = Path(f"{sample.stem}.survey")
    known = Unplaced.from_bundle(read_bundle(unplaced))
    genotyping_passes.survey_sample(_plan(plan), meta, files, known, output)


def genotype(plan: Path, section: Path, files: Sequence[Path], threads: int) -> None:
    """Genotype all samples in a section, given their surveys and their reads there."""
    regions = Regions.from_bundle(read_bundle(section))
    with scratch_folder(Path()) as scratch, Path(f"{section.stem}.calls").open("wb") as out:
        quiet = Reporter(quiet=True)
        for part in genotyping_passes.call_regions(
            _plan(plan), regions, files, scratch, threads, quiet, apart=True
        ):
            with part.open("rb") as records:
                shutil.copyfileobj(records, out)


def join_genotypes(
    plan: Path,
    nested_contigs: Path,
    files: Sequence[Path],
    calls: Sequence[Path],
    labels: Sequence[str],
    folder_name: str,
) -> None:
    """Write the cohort's VCF, and one for each sample, which is named by its label.

    The consensus goes to the folder with this name.
    """
    own_plan = _plan(plan)
    counts = genotyping_outputs.write_vcf(own_plan, files, calls, Path("cohort.vcf.gz"))
    warnings = "".join(f"{text}\n" for text in genotyping_outputs.warnings_about(files, counts))
    Path("warnings.txt").write_text(warnings, "utf-8")
    if own_plan.wishes.loci:
        genotyping_outputs.write_loci(own_plan, files, calls, Path("cohort.loci.tsv"))
    if own_plan.wishes.nested:
        known = read_bundle(nested_contigs)
        genotyping_outputs.write_nested(known, files, calls, Path("cohort.vcf.gz"))
    if own_plan.wishes.consensus:
        Path(folder_name).mkdir()
        genotyping_outputs.write_consensus(own_plan, files, calls, Path(folder_name))
    Path("genotypes").mkdir()
    for number, label in enumerate(labels):
        genotyping_outputs.write_vcf(
            own_plan, files, calls, Path("genotypes", f"{label}.vcf.gz"), number
        )


def _plan(path: Path) -> Plan:
    return parsed(Plan, json.loads(path.read_text()))
