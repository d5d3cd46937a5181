"""An assembly's FASTA file, as one store for each haplotype in it."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from haploom.errors import bad_file
from haploom.formats.fasta import fasta_records, without_ambiguity
from haploom.formats.sheet import Assembly, sample_name_problem
from haploom.formats.store import SequenceStore, write_store

_PANSN = re.compile(r"([^#]+)#([0-9]{1,6})#(.+)")
# As the SRA, Illumina, PacBio and Nanopore name their reads.
_READ_NAME = re.compile(
    r"[SED]RR\d+\.\d+\S*|([^:]+:){4,6}\d+(/[12])?|m\w+/\d+/\S+|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
)
_MIN_READS, _MAX_SHORT_READ = 100, 310
_SUFFIXES = re.compile(
    r"(\.(fa|fas|fasta|fna|fsa|seq|gb|gbk|gbff|gfa))?(\.(gz|bgz|bz2|xz|zst))?$", re.IGNORECASE
)


def file_stem(path: Path) -> str:
    return _SUFFIXES.sub("", path.name, count=1) or path.name


def store_haplotypes(
    fasta: Path, assembly: Assembly, folder: Path, meta: dict[str, object]
) -> list[Path]:
    """A store's name depends on its haplotype and its source alone, so reruns find it again."""
    ambiguous: dict[str, int] = defaultdict(int)

    def plain(name: str, pieces: Iterable[bytes]) -> Iterator[bytes]:
        for letters in pieces:
            bases = without_ambiguity(letters)
            if bases != letters:
                ambiguous[name] += bases.count(b"N") - letters.count(b"N")
            yield bases

    source = hashlib.sha256(repr(assembly).encode()).hexdigest()[:12]
    scratch = folder / f"{source}.whole"
    write_store(scratch, ((name, plain(name, pieces)) for name, pieces in fasta_records(fasta)), {})
    whole = SequenceStore.open(scratch)
    _refuse_reads(fasta, whole)
    paths: list[Path] = []
    for (sample, haplotype), contigs in _haplotypes(fasta, assembly, whole.names).items():
        label = re.sub("[^A-Za-z0-9_]", "_", sample)[:40]
        paths.append(folder / f"{label}.{haplotype}.{source}{len(paths)}.seq")
        count = sum(ambiguous[whole.names[index]] for index in contigs.values())
        own = {**meta, "sample": sample, "haplotype": haplotype, "ambiguous_bases": count}
        records = ((name, [whole.sequence(index).data]) for name, index in contigs.items())
        write_store(paths[-1], records, own)
    scratch.unlink()
    return paths


def _refuse_reads(fasta: Path, records: SequenceStore) -> None:
    named = sum(bool(_READ_NAME.fullmatch(name)) for name in records.names[:_MIN_READS])
    longest = records.lengths.max()
    uniform = longest <= _MAX_SHORT_READ and np.mean(records.lengths == longest) > 0.5
    if len(records) >= _MIN_READS and (named == _MIN_READS or uniform):
        cause = f"its {len(records):,} records look like reads, not contigs"
        raise bad_file(fasta, cause, "Assemble them first")


def _haplotypes(
    fasta: Path, assembly: Assembly, names: list[str]
) -> dict[tuple[str, int], dict[str, int]]:
    """For each haplotype, its contigs' names and their places in the file."""
    matches = [match for name in names if (match := _PANSN.fullmatch(name))]
    by_header: dict[tuple[str, int], dict[str, int]] = defaultdict(dict)
    for index, match in enumerate(matches if len(matches) == len(names) else []):
        if by_header[match[1], int(match[2])].setdefault(match[3], index) != index:
            raise bad_file(fasta, f"two records name the contig {match[0]!r}", "Rename one")
    if assembly.sample is None and by_header:
        if assembly.haplotype is not None and {n for _, n in by_header} != {assembly.haplotype}:
            cause = f"its PanSN headers contradict haplotype {assembly.haplotype} in the sheet"
            raise bad_file(fasta, cause, "Give a sample too, or leave the haplotype empty")
        return by_header
    sample = assembly.sample or file_stem(Path(assembly.fasta))
    if problem := sample_name_problem(sample):
        raise bad_file(fasta, problem, "Rename the file, or name its sample in a sheet")
    contigs = {name: index for index, name in enumerate(names)}
    if len(by_header) == 1:
        (contigs,) = by_header.values()
    return {(sample, 1 if assembly.haplotype is None else assembly.haplotype): contigs}
