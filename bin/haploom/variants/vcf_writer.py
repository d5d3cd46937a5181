"""VCF text: the lines of a shard's records, and the whole indexed file.

Lines are written by kernels into one array of bytes. Each `_put_...` function takes that array and
the index `at` which to write, and returns the index after what it wrote.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pysam

from haploom.core.arrays import Bases, Ints, Text
from haploom.core.kernels.byte_cursor import NEWLINE, TAB, ZERO, literal, put_number, put_text
from haploom.core.kernels.jit import also_in_kernels, borrowing_kernel, kernel
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.store import SequenceStore
from haploom.core.texts import Texts
from haploom.core.version import VERSION
from haploom.formats.files.bgzf import BgzfWriter, join_bgzf, needs_csi_index
from haploom.formats.files.output_files import beside, replacing
from haploom.formats.files.scratch import scratch_folder
from haploom.msa.shard_msa import Haplotype
from haploom.variants.genotypes import FIRST_ALT, MISSING
from haploom.variants.records import Records

FILTER_DEFINITIONS = """\
##FILTER=<ID=Unsure,Description="Each ALT allele lies in an interval of unsure.bed">
##FILTER=<ID=Conflict,Description="Each ALT allele is disputed within its haplotype">
"""
GENOTYPE_DEFINITION = """\
##FORMAT=<ID=GT,Number=1,Type=String,Description="Phased genotype, by haplotype number">
"""
BUILD_DEFINITIONS = f"""{FILTER_DEFINITIONS}\
##INFO=<ID=CONFLICT,Number=1,Type=Integer,Description="Haplotypes whose contigs disagree here">
##INFO=<ID=AC,Number=A,Type=Integer,Description="Haplotypes with each ALT allele">
##INFO=<ID=AN,Number=1,Type=Integer,Description="Haplotypes with a genotype">
##INFO=<ID=AF,Number=A,Type=Float,Description="AC divided by AN">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="INS or DEL, from 50 bases of difference">
##INFO=<ID=SVLEN,Number=A,Type=Integer,Description="Length of ALT less length of REF">
{GENOTYPE_DEFINITION}"""
_COMMA = ord(",")
_DOT = ord(".")
_BAR = ord("|")
_EMPTY_CELL = literal("\t.\t")
_AC = literal("\tAC=")
_AN = literal(";AN=")
_AF = literal(";AF=")
_CONFLICTS = literal(";CONFLICT=")
_INSERTION = literal(";SVTYPE=INS;SVLEN=")
_DELETION = literal(";SVTYPE=DEL;SVLEN=-")
_FORMAT = literal("\tGT")
# The names of genotypes.PASS, UNSURE and CONFLICT. A kernel can use only the two arrays.
_FILTERS = Texts.of(["PASS", "Unsure", "Conflict"])
_FILTER_NAMES = _FILTERS.data
_FILTER_OFFSETS = _FILTERS.offsets
# AF has six decimals.
_AF_SCALE = 1_000_000
# The bytes that are reserved for a line's fixed text and numbers, for the AC and AF of an ALT
# allele, and for one haplotype's genotype.
_ROOM_PER_LINE = 130
_ROOM_PER_ALT = 20
_ROOM_PER_GENOTYPE = 8


class _Places(NamedTuple):
    """CHROM, POS and REF. The first four arrays have an item for each record."""

    chroms: Ints  # The number of its sequence's name.
    positions: Ints  # On that sequence, from 1.
    starts: Ints  # Of REF, on the reference sequences laid end to end.
    ends: Ints
    # Name i is `names[name_offsets[i] : name_offsets[i + 1]]`.
    names: Text
    name_offsets: Ints


class _Alts(NamedTuple):
    """Record i has the alleles from `firsts[i]` to `firsts[i + 1]`. The rest is a `Texts`."""

    firsts: Ints
    bases: Bases
    offsets: Ints


def vcf_lines(
    reference: SequenceStore, records: Records, haplotypes: Sequence[Haplotype], tag_svs: bool
) -> Text:
    """Write records as lines of VCF. The haplotypes of a sample must follow each other.

    With `tag_svs`, a record gets SVTYPE and SVLEN if its first ALT is a structural variant.
    """
    sequences = reference.index_at(records.starts)
    used_sequences, chroms = np.unique(sequences, return_inverse=True)
    names = Texts.of(reference.names[index] for index in used_sequences)
    positions = records.starts - reference.starts[sequences] + 1
    return _lines(
        reference.bases,
        _Places(chroms, positions, records.starts, records.ends, names.data, names.offsets),
        _Alts(records.first_alts, records.alts.data, records.alts.offsets),
        *records.genotypes.table(),
        _genotype_separators(haplotypes),
        tag_svs,
    )


def _genotype_separators(haplotypes: Sequence[Haplotype]) -> Text:
    """Return what stands before each haplotype's allele: a tab for a new sample, or else '|'."""
    samples = ["", *(haplotype.sample for haplotype in haplotypes)]
    separators = [_BAR if sample == previous else TAB for previous, sample in pairwise(samples)]
    return np.array(separators, np.uint8)


def vcf_header(
    contigs: Iterable[tuple[str, int, str]],
    definitions: str,
    samples: Sequence[str],
    version: str = "4.2",
) -> str:
    """Write a header. A contig is a name, a length and an MD5 checksum.

    `definitions` are the FILTER, INFO and FORMAT lines. A sample that is repeated gets one column.
    """
    header = [f"##fileformat=VCFv{version}\n", f"##source=haploom {VERSION}\n"]
    header += [f"##contig=<ID={name},length={size},md5={md5}>\n" for name, size, md5 in contigs]
    header += ['##FILTER=<ID=PASS,Description="All filters passed">\n', definitions]
    columns = "\t".join(dict.fromkeys(samples))
    return "".join([*header, f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{columns}\n"])


def build_vcf_header(reference: SequenceStore, samples: Sequence[str]) -> str:
    """Write the header of a build's VCFs. `samples` has the sample of each haplotype."""
    contigs = zip(
        reference.names, reference.lengths.tolist(), reference.reference_meta.md5, strict=True
    )
    return vcf_header(contigs, BUILD_DEFINITIONS, samples)


def join_vcfs(path: Path, header: bytes, parts: Sequence[Path], longest_sequence: int) -> None:
    """Write a VCF and its index, from a header and from BGZF files of records."""
    with scratch_folder(path.parent) as scratch:
        with BgzfWriter(scratch / "header") as out:
            out.write(header)
        join_bgzf(path, [scratch / "header", *parts])
    index_vcf(path, longest_sequence)


def index_of_vcf(path: Path, longest_sequence: int) -> Path | None:
    """A compressed file gets a .tbi index, or a .csi if a sequence is too long for that."""
    if path.suffix != ".gz":
        return None
    return beside(path, f"{path.name}.{'csi' if needs_csi_index(longest_sequence) else 'tbi'}")


def index_vcf(path: Path, longest_sequence: int) -> None:
    """Write the index, if the file gets one."""
    if index := index_of_vcf(path, longest_sequence):
        with replacing(index) as partial:
            is_csi = index.suffix == ".csi"
            options: Any = {"preset": "vcf", "csi": is_csi, "index": str(partial)}
            pysam.tabix_index(str(path.absolute()), force=True, **options)


@kernel
def _lines(
    ref: Bases,
    places: _Places,
    alts: _Alts,
    genotypes: Ints,
    filters: Ints,
    conflicts: Ints,
    separators: Text,
    tag_svs: bool,
) -> Text:
    """Return the text of all records.

    `genotypes`, `filters` and `conflicts` are the arrays of a `GenotypeTable`. `separators` has the
    letter that stands before the allele of each haplotype.
    """
    chroms, positions, starts, ends, names, name_offsets = places
    first_alts, alt_bases, alt_offsets = alts
    size = len(alt_bases) + _ROOM_PER_ALT * len(alt_offsets) + _ROOM_PER_GENOTYPE * genotypes.size
    for record, chrom in enumerate(chroms):
        name_length = name_offsets[chrom + 1] - name_offsets[chrom]
        size += _ROOM_PER_LINE + name_length + ends[record] - starts[record]

    out = np.empty(size, np.uint8)
    at = 0
    for record, chrom in enumerate(chroms):
        start, end = starts[record], ends[record]
        first_alt, last_alt = first_alts[record], first_alts[record + 1]
        status = filters[record]

        # CHROM, POS, ID, REF, ALT, QUAL and FILTER.
        at = put_text(out, at, names[name_offsets[chrom] : name_offsets[chrom + 1]])
        at = _put_letter(out, at, TAB)
        at = put_number(out, at, positions[record])
        at = put_text(out, at, _EMPTY_CELL)
        at = put_text(out, at, ref[start:end])
        for alt in range(first_alt, last_alt):
            at = _put_letter(out, at, TAB if alt == first_alt else _COMMA)
            at = put_text(out, at, alt_bases[alt_offsets[alt] : alt_offsets[alt + 1]])
        at = put_text(out, at, _EMPTY_CELL)
        at = put_text(out, at, _FILTER_NAMES[_FILTER_OFFSETS[status] : _FILTER_OFFSETS[status + 1]])

        # INFO.
        at = _put_allele_counts(out, at, genotypes[record], last_alt - first_alt)
        if conflicts[record]:
            at = put_text(out, at, _CONFLICTS)
            at = put_number(out, at, conflicts[record])
        growth = (alt_offsets[first_alt + 1] - alt_offsets[first_alt]) - (end - start)
        if tag_svs and abs(growth) >= MIN_SV_LENGTH:
            at = put_text(out, at, _INSERTION if growth > 0 else _DELETION)
            at = put_number(out, at, abs(growth))

        # FORMAT and the samples.
        at = put_text(out, at, _FORMAT)
        at = _put_calls(out, at, genotypes[record], separators)
        at = _put_letter(out, at, NEWLINE)
    return out[:at]


@kernel
def calls_text(alleles: Ints, separators: Text) -> Text:
    """Print the alleles of one record, each after its separator. MISSING is a dot."""
    out = np.empty(_ROOM_PER_GENOTYPE * len(alleles), np.uint8)
    return out[: _put_calls(out, 0, alleles, separators)]


@borrowing_kernel
def _put_calls(out: Text, at: int, alleles: Ints, separators: Text) -> int:
    for index in range(len(alleles)):
        out[at] = separators[index]
        allele = alleles[index]
        if allele < 10:
            out[at + 1] = _DOT if allele == MISSING else ZERO + allele
            at += 2
        else:
            at = put_number(out, at + 1, allele)
    return at


@kernel
def _put_allele_counts(out: Text, at: int, genotypes: Ints, alt_count: int) -> int:
    """Write a tab and then AC, AN and AF. `genotypes` has each haplotype's allele at one record."""
    counts = np.zeros(FIRST_ALT + alt_count, np.int64)
    total = 0
    for allele in genotypes:
        total += allele != MISSING
        if allele >= FIRST_ALT:
            counts[allele] += 1

    at = put_text(out, at, _AC)
    for allele in range(FIRST_ALT, len(counts)):
        if allele > FIRST_ALT:
            at = _put_letter(out, at, _COMMA)
        at = put_number(out, at, counts[allele])
    at = put_text(out, at, _AN)
    at = put_number(out, at, total)
    at = put_text(out, at, _AF)
    for allele in range(FIRST_ALT, len(counts)):
        if allele > FIRST_ALT:
            at = _put_letter(out, at, _COMMA)
        at = _put_fraction(out, at, counts[allele], total)
    return at


@kernel
def _put_fraction(out: Text, at: int, count: int, total: int) -> int:
    """Write `count / total` to six decimals without zeros at the end, or '.' if `total` is 0."""
    if total == 0:
        return _put_letter(out, at, _DOT)
    rounded = (2 * count * _AF_SCALE + total) // (2 * total)  # A half is rounded up.
    at = put_number(out, at, rounded // _AF_SCALE)
    decimals = rounded % _AF_SCALE
    if decimals:
        # A 1 in front keeps the leading zeros of the decimals. The point then takes its place.
        point = at
        at = put_number(out, at, _AF_SCALE + decimals)
        out[point] = _DOT
        while out[at - 1] == ZERO:
            at -= 1
    return at


@also_in_kernels
def _put_letter(out: Text, at: int, letter: int) -> int:
    out[at] = letter
    return at + 1
