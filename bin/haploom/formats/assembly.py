"""An assembly's FASTA file, as one store for each haplotype in it."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from haploom.errors import bad_file
from haploom.formats.fasta import fasta_records, without_ambiguity
from haploom.formats.sheet import Assembly, sample_name_problem
from haploom.formats.store import SequenceStore, write_store

_PANSN = re.compile(r"([^#]+)#([0-9]{1,6})#(.+)")
_SUFFIXES = re.compile(r"(\.(fa|fas|fasta|fna|fsa|seq))?(\.(gz|bgz|bz2|xz|zst))?$", re.IGNORECASE)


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
