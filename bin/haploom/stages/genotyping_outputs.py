"""The last stage of genotyping: joining the regions' results into the user's files."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from urllib.parse import quote

from haploom.core.bundle import Bundle, read_bundle
from haploom.core.spool import read_spool
from haploom.core.texts import Texts
from haploom.formats.files.output_files import write_text
from haploom.genotyping.known.unplaced_pieces import Unplaced
from haploom.genotyping.reads.survey import Survey
from haploom.genotyping.records import genotype_vcf, loci
from haploom.genotyping.records.consensus import Piece, fasta_of
from haploom.nesting.from_calls import CalledSample, write_nested_calls
from haploom.nesting.nested_files import NestedFiles
from haploom.stages.genotyping_passes import (
    ALL_SAMPLES,
    DISTANCES,
    CallsMeta,
    Plan,
    SampleMeta,
    consensus_key,
    surveys_in,
)
from haploom.variants.vcf_writer import index_vcf

# With reads at fewer of the sites than this, the reads are likely of something else.
_MIN_CALLED_SHARE = 0.8
# With more reads from elsewhere than this, some of them will pass for the graph's own.
_MAX_SILENT_UNMAPPED_SHARE = 0.5
_MAX_SILENT_ERROR_RATE = 0.05
# A pure sample has a few mixed sites too, in repeats. This is their most, for each variant site.
_MAX_SILENT_MIXED_SHARE = 0.02


def _names(files: Sequence[Path]) -> list[str]:
    return [read_bundle(path).meta_as(SampleMeta).name for path in surveys_in(files)]


def _bundles(calls: Sequence[Path], key: int) -> Iterator[Bundle]:
    return chain.from_iterable(read_spool(path, key) for path in calls)


def write_vcf(
    plan: Plan, files: Sequence[Path], calls: Sequence[Path], output: Path, key: int = ALL_SAMPLES
) -> list[Counter[str]]:
    """Write one VCF. If it has all samples, this returns the counts of each."""
    names = _names(files)
    counts: list[Counter[str]] = [Counter() for _ in names]

    def texts() -> Iterator[bytes]:
        for bundle in _bundles(calls, key):
            for total, own in zip(counts, bundle.meta_as(CallsMeta).counts, strict=False):
                total.update(own)
            yield bundle["text"].tobytes()

    header = genotype_vcf.header(plan.reference, names if key == ALL_SAMPLES else [names[key]])
    write_text(output, chain([header], texts()))
    index_vcf(output, max(plan.reference.lengths))
    return counts


def _beside(vcf_file: Path, ending: str) -> Path:
    return vcf_file.with_name(vcf_file.name.removesuffix(".gz").removesuffix(".vcf") + ending)


def loci_beside(vcf_file: Path) -> Path:
    return _beside(vcf_file, ".loci.tsv")


def nested_beside(vcf_file: Path) -> NestedFiles:
    return NestedFiles.beside(_beside(vcf_file, ".nested.vcf.gz"))


def write_nested(known: Bundle, files: Sequence[Path], calls: Sequence[Path], vcf: Path) -> None:
    """Write the samples' variants on the `known` nested contigs, beside their `vcf`."""
    samples = []
    for survey in map(read_bundle, surveys_in(files)):
        meta, carried = survey.meta_as(SampleMeta), Unplaced.from_bundle(survey)
        pieces = list(zip(carried.names, carried.pieces, strict=True))
        samples.append(CalledSample(meta.name, meta.ploidy, pieces))
    texts = (bundle["text"].tobytes().decode() for bundle in _bundles(calls, ALL_SAMPLES))
    lines = (line for text in texts for line in text.split("\n")[:-1])
    write_nested_calls(known, samples, lines, nested_beside(vcf))


def write_loci(plan: Plan, files: Sequence[Path], calls: Sequence[Path], output: Path) -> None:
    parts: dict[tuple[int, int], dict[int, list[loci.Distances]]] = defaultdict(dict)
    for bundle in _bundles(calls, DISTANCES):
        for sample, of_sample in enumerate(bundle.meta_as(CallsMeta).distances):
            for locus, haplotype, distances in of_sample:
                named = {plan.labels.get(name, name): own for name, own in distances.items()}
                parts[sample, locus].setdefault(haplotype, []).append(named)
    rows = (
        row
        for sample, name in enumerate(_names(files))
        for number, locus in enumerate(plan.wishes.loci)
        for row in loci.rows(name, locus, map(loci.summed, parts[sample, number].values() or [[]]))
    )
    write_text(output, (row.encode() for row in chain([loci.HEADER], rows)))


def consensus_file(folder: Path, sample: str) -> Path:
    """Any character that a file's name cannot have is written as in a URL."""
    return folder / f"{quote(sample, safe='+,=@')}.fa"


def write_consensus(plan: Plan, files: Sequence[Path], calls: Sequence[Path], folder: Path) -> None:
    reference = plan.reference
    for number, path in enumerate(surveys_in(files)):
        survey = read_bundle(path)
        carried = Unplaced.from_bundle(survey)
        names = [*reference.names, *carried.names]
        lengths = [*reference.lengths, *carried.pieces.lengths.tolist()]
        unplaced = [
            Piece(0, sequence, 0, len(bases), bases)
            for sequence, bases in enumerate(carried.pieces, len(reference.names))
        ]
        pieces = chain(_pieces(calls, number, 0), unplaced, _pieces(calls, number, 1))
        name = survey.meta_as(SampleMeta).name
        write_text(consensus_file(folder, name), fasta_of(name, names, lengths, pieces))


def _pieces(calls: Sequence[Path], sample: int, haplotype: int) -> Iterator[Piece]:
    for bundle in _bundles(calls, consensus_key(sample)):
        spelled = Texts.from_arrays(bundle.arrays, "bases")
        for place, bases in zip(bundle.meta_as(CallsMeta).pieces, spelled, strict=True):
            if (piece := Piece(*place, bases)).haplotype == haplotype:
                yield piece


def warnings_about(files: Sequence[Path], counts: Sequence[Counter[str]]) -> Iterator[str]:
    for path, own in zip(surveys_in(files), counts, strict=True):
        bundle = read_bundle(path)
        name, survey = bundle.meta_as(SampleMeta).name, Survey.from_bundle(bundle)
        unread = own["missing"] - own["covered_over"]
        if unread > (1 - _MIN_CALLED_SHARE) * own["sites"]:
            yield (
                f"{name}: {unread / own['sites']:.0%} of the sites have no reads. "
                "Check that the reads are of this species and region."
            )
        elif survey.unmapped_share > _MAX_SILENT_UNMAPPED_SHARE:
            yield (
                f"{name}: {survey.unmapped_share:.0%} of the reads have no place in the graph. "
                "If they are from the rest of the genome, give that with --decoy."
            )
        error_rate = own["errors_per_megabase"] / 1e6 / max(1, own["reads"])
        if error_rate > _MAX_SILENT_ERROR_RATE:
            yield (
                f"{name}: the reads are noisy, with {100 * error_rate:.0f} errors in 100 "
                "bases. Expect new indels to be missed, and long new alleles to have wrong bases."
            )
        if 2 * own["reads_with_primers"] > own["reads"]:
            yield (
                f"{name}: the reads look like amplicons, whose primers hide the variants under "
                "them. Give the primers with --primers, unless they have been trimmed."
            )
        if own["mixed"] > _MAX_SILENT_MIXED_SHARE * own["variant"]:
            yield (
                f"{name}: the sample looks mixed. Sites with a second allele in a tenth of the "
                f"reads or more: {own['mixed']:,}. They have the filter Mixed."
            )
