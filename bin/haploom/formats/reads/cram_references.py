"""Finding the sequences that a CRAM file of reads was compressed against.

Its header lists them, each with a length and mostly with a checksum. They may lie in several of the
files at hand, as when the graph is of one chromosome and the decoy has the others. And two files
may have different sequences of one name. So each sequence is looked for on its own.
"""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from hashlib import md5
from pathlib import Path
from typing import Any, NamedTuple

import pysam
from pysam.utils import SamtoolsError

from haploom.core.errors import bad_file
from haploom.formats.files.htslib import is_url
from haploom.formats.files.input_files import damaged
from haploom.formats.genomes.fasta import fasta_records

_FETCH_SIZE = 1 << 22


class _Offer(NamedTuple):
    """A sequence of an indexed FASTA file."""

    given: Path
    fasta: pysam.FastaFile
    name: str

    def blocks(self) -> Iterator[bytes]:
        try:
            for start in range(0, self.fasta.get_reference_length(self.name), _FETCH_SIZE):
                yield self.fasta.fetch(self.name, start, start + _FETCH_SIZE).upper().encode()
        except (OSError, ValueError):
            raise damaged(self.given, f"{self.name} cannot be read") from None

    def checksum(self) -> str:
        digest = md5(usedforsecurity=False)
        for block in self.blocks():
            digest.update(block)
        return digest.hexdigest()


def give_reference(
    path: Path, cram: pysam.AlignmentFile, references: Sequence[Path], scratch: Path
) -> None:
    """Give an open CRAM file what `references` have of its sequences, as one FASTA file."""
    wanted: Any = cram.header.to_dict().get("SQ", [])
    with ExitStack() as stack:
        by_length = defaultdict(list)
        for number, given in enumerate(references if wanted else ()):
            fasta = stack.enter_context(_open_indexed(given, scratch / f"{number}.fa"))
            for name, length in zip(fasta.references, fasta.lengths, strict=True):
                by_length[length].append(_Offer(given, fasta, name))
        chosen = {}
        for sequence in wanted:
            if offer := _choose(sequence, by_length[sequence["LN"]]):
                chosen[sequence["SN"]] = offer
            else:
                _refuse_hidden_url(path, sequence.get("UR", ""))
        if chosen:
            options: Any = [b"reference=" + _as_one_file(chosen, scratch / "chosen.fa")]
            cram.add_hts_options(options)


def _choose(sequence: dict[str, Any], offers: list[_Offer]) -> _Offer | None:
    """Choose among the sequences of the right length. htslib checks whichever it is given."""
    namesakes = [offer for offer in offers if offer.name == sequence["SN"]]
    if len(namesakes) == 1 or "M5" not in sequence:
        return next(iter(namesakes), None)
    alike = (offer for offer in namesakes or offers if offer.checksum() == sequence["M5"].lower())
    return next(alike, None)


def _refuse_hidden_url(path: Path, place: str) -> None:
    """htslib refuses a plain URL in UR, but would open one that is written in an unusual way."""
    is_refused_by_htslib = "://" in place and not place.startswith("file:")
    opened = place[len("file:") :] if place.startswith("file:") else place
    if is_url(opened) and not is_refused_by_htslib:
        cause = "its header has a reference that is not on this machine"
        raise bad_file(path, cause, "Give its reference with --cram-reference")


def _as_one_file(chosen: dict[str, _Offer], copy: Path) -> bytes:
    """Return the path of a file with these sequences, under the names that the header has."""
    files = {offer.fasta.filename for offer in chosen.values()}
    if len(files) == 1 and all(name == offer.name for name, offer in chosen.items()):
        return os.fsencode(files.pop())
    _write_indexed(copy, ((name, offer.blocks()) for name, offer in chosen.items()))
    return bytes(copy)


def _open_indexed(fasta: Path, stand_in: Path) -> pysam.FastaFile:
    """Open a file by its own index, or else by one beside a link to it or a plain copy of it."""
    indexes = [Path(f"{fasta}.fai"), *[Path(f"{fasta}.gzi")] * fasta.name.endswith("gz")]
    if all(map(Path.exists, indexes)):
        with suppress(OSError, ValueError):
            return pysam.FastaFile(str(fasta.absolute()))
    stand_in.symlink_to(fasta.absolute())
    try:
        pysam.faidx(str(stand_in))
    except SamtoolsError:  # htslib can index only FASTA, and of all compressions only bgzip.
        stand_in.unlink()
        _write_indexed(stand_in, fasta_records(fasta, as_stored=True))
    return pysam.FastaFile(str(stand_in))


def _write_indexed(path: Path, records: Iterator[tuple[str, Iterator[bytes]]]) -> None:
    with path.open("wb") as out:
        for name, blocks in records:
            out.write(f">{name}\n".encode())
            out.writelines(blocks)
            out.write(b"\n")
    pysam.faidx(str(path))
