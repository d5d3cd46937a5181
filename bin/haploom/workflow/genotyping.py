"""The stages of genotyping, which the command runs in turn and the pipeline runs as tasks.

    place_chunk      maps some of a sample's reads, and sorts them into the regions' spools
    survey_sample    sums up all chunks of a sample
    call_regions     genotypes all samples in some regions
    write_vcf        joins the regions' records

A *section* is a run of regions that share their files. The files of a run are named so:

    SAMPLE.CHUNK.SECTION.placed    a spool of reads, keyed by region
    SAMPLE.CHUNK.leftovers         a spool of what fits no region
    SAMPLE.survey                  the sample's name, ploidy and survey
    SECTION.calls                  a spool of records, keyed by the VCF that they are for

The results depend neither on the chunks nor on the sections.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from haploom.formats.bundle import Bundle, read_bundle
from haploom.formats.outputs import write_text
from haploom.formats.reads import Reads
from haploom.formats.spool import add_to_spool, read_spool
from haploom.genotyping import vcf
from haploom.genotyping.calling import call_region
from haploom.genotyping.evidence import Sample
from haploom.genotyping.index import GenotypingIndex
from haploom.genotyping.placing import place_reads
from haploom.genotyping.ploidy import Interval, Ploidy, haploid_intervals
from haploom.genotyping.regions import Regions
from haploom.genotyping.survey import Survey
from haploom.mapping.index import GraphIndex
from haploom.results.folder import Folder
from haploom.variants.vcf import index_vcf
from haploom.workflow.pool import can_fork, open_pool
from haploom.workflow.progress import Reporter

# The key of the records that have all samples. Those of one sample have its number.
ALL_SAMPLES = -1
# With reads at fewer of the sites than this, the reads are likely of something else.
_MIN_CALLED_SHARE = 0.8
# With more reads from elsewhere than this, some of them will pass for the graph's own.
_MAX_SILENT_UNMAPPED_SHARE = 0.5


@dataclass(frozen=True)
class Plan:
    """What the later stages need to know of the build, and how its regions form sections."""

    reference: dict[str, Any]
    longest_known: int
    graph_bases: int
    regions: int
    regions_per_section: int

    @classmethod
    def of(cls, folder: Folder, index: GenotypingIndex, regions_per_section: int) -> "Plan":
        reference = {key: folder.reference[key] for key in ("names", "lengths", "md5")}
        longest = folder.settings.max_deletion
        count = len(index.region_spans)
        return cls(reference, longest, index.graph_bases, count, regions_per_section)

    @property
    def sections(self) -> list[range]:
        size = self.regions_per_section
        return [range(self.regions)[first : first + size] for first in range(0, self.regions, size)]

    def section_name(self, region: int) -> str:
        return f"{region // self.regions_per_section:05}"


def ploidy_of(
    usual: int, haploid: str, reference: dict[str, Any], by_default: Sequence[Interval] = ()
) -> Ploidy:
    """If `haploid` is empty, the intervals `by_default` are haploid."""
    lengths = dict(zip(reference["names"], reference["lengths"], strict=True))
    return Ploidy(usual, haploid_intervals(haploid, lengths) if haploid else by_default)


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
    place_reads(*indexes, batches, spool_of_region, Path(f"{prefix}.leftovers"), threads)


def survey_sample(
    plan: Plan, name: str, ploidy: Ploidy, leftovers: Sequence[Path], output: Path
) -> None:
    with TemporaryDirectory(dir=output.parent) as scratch:
        survey = Survey.of(leftovers, plan.graph_bases, Path(scratch))
    about = {"name": name, "ploidy": ploidy.usual, "haploid": ploidy.haploid}
    (survey.as_bundle() | Bundle(about, {})).write(output)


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
    with open_pool(workers, reporter) as pool:
        pool.run("Genotyping regions", tasks)
    return outputs


def _call(
    plan: Plan, regions: Regions, files: Sequence[Path], output: Path, threads: int, apart: bool
) -> None:
    (region,) = regions
    ending = f".{plan.section_name(region.number)}.placed"
    spools = sorted(path for path in files if path.name.endswith(ending))
    samples = []
    for path in _surveys(files):
        bundle = read_bundle(path)
        ploidy = Ploidy(bundle.meta["ploidy"], bundle.meta["haploid"])
        own = [spool for spool in spools if spool.name.startswith(f"{path.stem}.")]
        samples.append(Sample(ploidy, Survey.from_bundle(bundle), own))
    with TemporaryDirectory(dir=output.parent) as scratch:
        called = call_region(region, samples, plan.longest_known, threads, Path(scratch))
    columns_by_key = {ALL_SAMPLES: called.columns}
    if apart:
        columns_by_key |= {number: [column] for number, column in enumerate(called.columns)}
    for key, columns in columns_by_key.items():
        text = np.frombuffer(vcf.records(plan.reference["names"], called.sites, columns), np.uint8)
        meta = {"counts": called.counts} if key == ALL_SAMPLES else {}
        add_to_spool(output, Bundle(meta, {"text": text}).packed(), key)


def _surveys(files: Sequence[Path]) -> list[Path]:
    return sorted(path for path in files if path.suffix == ".survey")


def write_vcf(
    plan: Plan, files: Sequence[Path], calls: Sequence[Path], output: Path, key: int = ALL_SAMPLES
) -> list[Counter[str]]:
    """Write one VCF. If it has all samples, this returns the counts of each."""
    names = [read_bundle(path).meta["name"] for path in _surveys(files)]
    counts: list[Counter[str]] = [Counter() for _ in names]

    def texts() -> Iterator[bytes]:
        for bundle in chain.from_iterable(read_spool(path, key) for path in calls):
            for total, own in zip(counts, bundle.meta.get("counts", []), strict=False):
                total.update(own)
            yield bundle["text"].tobytes()

    header = vcf.header(plan.reference, names if key == ALL_SAMPLES else [names[key]])
    write_text(output, chain([header], texts()))
    if output.suffix == ".gz" and output.is_file():
        index_vcf(output, max(plan.reference["lengths"]))
    return counts


def warnings_about(files: Sequence[Path], counts: Sequence[Counter[str]]) -> Iterator[str]:
    for path, own in zip(_surveys(files), counts, strict=True):
        bundle = read_bundle(path)
        name, survey = bundle.meta["name"], Survey.from_bundle(bundle)
        if own["missing"] > (1 - _MIN_CALLED_SHARE) * own["sites"]:
            yield (
                f"{name}: {own['missing'] / own['sites']:.0%} of the sites have no reads. "
                "Check that the reads are of this species and region."
            )
        elif survey.unmapped_share > _MAX_SILENT_UNMAPPED_SHARE:
            yield (
                f"{name}: {survey.unmapped_share:.0%} of the reads have no place in the graph. "
                "If they are from the rest of the genome, give that with --decoy."
            )
        if survey.error_rates.is_noisy:
            yield (
                f"{name}: the reads are noisy, with {100 * survey.error_rates.total:.0f} errors in "
                "100 bases. Known alleles are genotyped, but of the new ones only SNPs are called."
            )
