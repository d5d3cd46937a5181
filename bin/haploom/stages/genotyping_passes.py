"""The stages of genotyping, which the command runs in turn and the pipeline runs as tasks.

    place_chunk      maps some of a sample's reads, and sorts them into the regions' spools
    survey_sample    sums up all chunks of a sample
    call_regions     genotypes all samples in some regions

`genotyping_outputs.py` then joins the regions' results.

A *section* is a run of regions that share their files. The files of a run are named so:

    SAMPLE.CHUNK.SECTION.placed    a spool of reads, keyed by region
    SAMPLE.CHUNK.leftovers         a spool of what fits no region
    SAMPLE.survey                  the sample's name, ploidy, survey and unplaced sequence
    SECTION.calls                  a spool of results, keyed by the file that they are for

The results depend neither on the chunks nor on the sections.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from haploom.arguments.input_paths import AnyPath
from haploom.core.bundle import Bundle, read_bundle
from haploom.core.genome_meta import ReferenceMeta
from haploom.core.spool import add_to_spool
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.reads.read_batches import Reads
from haploom.genotyping.calling import Sample, SampleCalls, Wishes, call_region
from haploom.genotyping.known.genotyping_index import GenotypingIndex
from haploom.genotyping.known.regions import Regions
from haploom.genotyping.known.unplaced_pieces import Unplaced
from haploom.genotyping.ploidy import Interval, Ploidy, haploid_file, haploid_intervals
from haploom.genotyping.reads.first_pass import place_reads
from haploom.genotyping.reads.survey import Survey
from haploom.genotyping.records import genotype_vcf
from haploom.genotyping.records.loci import Distances
from haploom.genotyping.unplaced_consensus import carried_by
from haploom.genotyping.user_intervals import Feature, read_features
from haploom.mapping.graph_index import GraphIndex
from haploom.results.folder import Folder
from haploom.results.genomes import genomes_of
from haploom.runtime.compiling import load_before_forking
from haploom.runtime.machine import can_fork, release_freed_memory
from haploom.runtime.pool import open_pool
from haploom.runtime.progress import Reporter

# The keys of the records that have all samples, and of the distances at the user's loci. The
# records of one sample have its number.
ALL_SAMPLES, DISTANCES = -1, -2


def consensus_key(sample: int) -> int:
    return DISTANCES - 1 - sample


@dataclass(frozen=True)
class Plan:
    """What the later stages need to know of the build, and how its regions form sections."""

    reference: ReferenceMeta
    longest_known: int
    graph_bases: int
    regions: int
    regions_per_section: int
    wishes: Wishes
    labels: dict[str, str]  # The user's name for each haplotype of the graph, by `sample#number`.

    @classmethod
    def of(
        cls, folder: Folder, index: GenotypingIndex, regions_per_section: int, wishes: Wishes
    ) -> "Plan":
        reference = folder.reference
        longest = folder.settings.max_deletion
        labels = {f"{own.sample}#{own.haplotype}": own.label for own in genomes_of(folder)}
        count = len(index.region_spans)
        return cls(
            reference, longest, index.graph_bases, count, regions_per_section, wishes, labels
        )

    @property
    def sections(self) -> list[range]:
        size = self.regions_per_section
        return [range(self.regions)[first : first + size] for first in range(0, self.regions, size)]

    def section_name(self, region: int) -> str:
        return f"{region // self.regions_per_section:05}"


@dataclass(frozen=True)
class SampleMeta:
    name: str
    ploidy: int
    haploid: Sequence[Interval]


@dataclass(frozen=True)
class CallsMeta:
    """A record of a region's results has at most one of these, as its key says."""

    counts: Sequence[Counter[str]] = ()  # For each sample, as are the distances.
    distances: Sequence[list[tuple[int, int, Distances]]] = ()
    pieces: Sequence[tuple[int, int, int, int]] = ()  # Each is a `Piece` without its bases.


def ploidy_of(
    usual: int, haploid: str, reference: ReferenceMeta, by_default: Sequence[Interval] = ()
) -> Ploidy:
    """If `haploid` is empty, the intervals `by_default` are haploid."""
    if not haploid:
        return Ploidy(usual, by_default)
    lengths = _lengths(reference)
    return Ploidy(usual, haploid_intervals(haploid, lengths), haploid_file(haploid, lengths))


def wishes_of(
    reference: ReferenceMeta,
    primers: AnyPath | None,
    loci: AnyPath | None,
    consensus: bool,
    nested: bool,
) -> Wishes:
    def features(bed: AnyPath | None) -> list[Feature]:
        return read_features(Path(bed), _lengths(reference)) if bed else []

    return Wishes(features(primers), features(loci), consensus, nested)


def _lengths(reference: ReferenceMeta) -> dict[str, int]:
    return dict(zip(reference.names, reference.lengths, strict=True))


def sample_label(number: int) -> str:
    return f"{number:06}"


def place_chunk(
    plan: Plan,
    indexes: tuple[GenotypingIndex, GraphIndex | None],
    batches: Iterable[tuple[Reads, int]],
    prefix: Path,
    threads: int,
) -> None:
    """`indexes` are those of the graph and of the decoy. `prefix` ends in SAMPLE.CHUNK."""

    def spool_of_region(region: int) -> Path:
        return Path(f"{prefix}.{plan.section_name(region)}.placed")

    for section in plan.sections:
        spool_of_region(section.start).touch()
    leftovers = Path(f"{prefix}.leftovers")
    release_freed_memory()
    place_reads(*indexes, batches, spool_of_region, leftovers, threads, plan.wishes.needs_plasmids)


def survey_sample(
    plan: Plan, sample: SampleMeta, leftovers: Sequence[Path], known: Unplaced, output: Path
) -> None:
    with scratch_folder(output.parent) as scratch:
        survey = Survey.of(leftovers, plan.graph_bases, scratch)
        carried = Unplaced([], Texts.of([]))
        if plan.wishes.needs_plasmids:
            carried = carried_by(leftovers, known, scratch)
    (survey.as_bundle() | carried.as_bundle() | Bundle(unparsed(sample), {})).write(output)


def call_regions(
    plan: Plan,
    regions: Regions,
    files: Sequence[Path],
    folder: Path,
    threads: int,
    reporter: Reporter,
    apart: bool = False,
) -> list[Path]:
    """Genotype regions, and return a file of records in `folder` for each.

    `files` has the samples' surveys and spools. With `apart`, each sample also gets records alone.
    """
    # Workers that are not forked run the caller's script again, which may not expect that.
    workers = min(threads, len(regions.numbers)) if can_fork() else 1
    # A second thread keeps the cores busy while the last regions are being done.
    own_threads = min(threads, max(2, threads // workers))
    outputs = [folder / f"{number:06}.records" for number in regions.numbers]
    tasks = [
        partial(_call, plan, regions.part(range(at, at + 1)), files, output, own_threads, apart)
        for at, output in zip(regions.numbers, outputs, strict=True)
    ]
    release_freed_memory()
    if workers > 1:
        load_before_forking("genotype")
    with open_pool(workers, reporter) as pool:
        pool.run("Genotype", tasks)
    return outputs


def _call(
    plan: Plan, regions: Regions, files: Sequence[Path], output: Path, threads: int, apart: bool
) -> None:
    release_freed_memory()
    (region,) = regions
    ending = f".{plan.section_name(region.number)}.placed"
    spools = defaultdict(list)
    for path in sorted(path for path in files if path.name.endswith(ending)):
        spools[path.name.partition(".")[0]].append(path)
    samples = []
    for path in surveys_in(files):
        bundle = read_bundle(path)
        meta = bundle.meta_as(SampleMeta)
        own = spools[path.stem]
        samples.append(Sample(Ploidy(meta.ploidy, meta.haploid), Survey.from_bundle(bundle), own))
    about = plan.reference.names, plan.longest_known, plan.wishes
    with scratch_folder(output.parent) as scratch:
        heads, called = call_region(region, samples, *about, threads, scratch)
    for key, results, arrays in _results(heads, called, apart):
        add_to_spool(output, Bundle(unparsed(results), arrays).packed(), key)


def _results(
    heads: list[genotype_vcf.Head], called: list[SampleCalls], apart: bool
) -> Iterator[tuple[int, CallsMeta, dict[str, Any]]]:
    def text_of(samples: list[SampleCalls]) -> dict[str, Any]:
        text = genotype_vcf.records(heads, [own.entries for own in samples])
        return {"text": np.frombuffer(text, np.uint8)}

    yield ALL_SAMPLES, CallsMeta(counts=[own.counts for own in called]), text_of(called)
    yield DISTANCES, CallsMeta(distances=[own.distances for own in called]), {}
    for number, own in enumerate(called):
        if apart:
            yield number, CallsMeta(), text_of([own])
        if own.pieces:
            bases = Texts.of(piece.bases for piece in own.pieces).as_arrays("bases")
            yield consensus_key(number), CallsMeta(pieces=[each[:4] for each in own.pieces]), bases


def surveys_in(files: Sequence[Path]) -> list[Path]:
    return sorted(path for path in files if path.suffix == ".survey")
