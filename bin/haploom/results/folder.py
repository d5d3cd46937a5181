"""Gives access to a finished output folder, and writes its workspace.zip.

That archive holds what later commands need and the public files do not have. Each member is
compressed with Zstandard, and has `.zst` after the name given here.

    reference.json   the reference's names, lengths, checksums and source
    N.chains         the chains of haplotype N, counted from 0, as the MSA has settled them
    N.pairwise       the same as the aligner made them, for `add`
    graph.moves      where walks pass segments of another locus (`graph/moves.py`)
    graph.index      where graph.gfa.gz names each segment (`formats/gfa/chunk_index.py`)
    summary.json     a copy of that file, which has no other check
    repeats.seq      the repeat library, if one was given
    FILE.lines       a checksum for each line of one of the text files

The archive's comment is a seal (`core/seals.py`).
"""

import json
import lzma
import os
import re
import shutil
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, Self
from zipfile import BadZipFile, ZipExtFile, ZipFile, ZipInfo

from haploom.align.chains.chains_file import Chains
from haploom.core.bundle import Bundle, parse_bundle
from haploom.core.errors import (
    NO_ROOM_ERRORS,
    DataError,
    bad_file,
    require_known_version,
)
from haploom.core.genome_meta import ReferenceMeta
from haploom.core.names import ContigName, GivenNames, Naming
from haploom.core.seals import SEAL_SIZE, seal_in_place
from haploom.core.settings import Settings
from haploom.core.typed_json import parsed
from haploom.core.version import FORMAT_VERSION
from haploom.core.zstandard import zstd
from haploom.formats.files.end_marks import CRAM_MAGIC, GZIP_MAGIC
from haploom.formats.files.input_files import open_input, require_file
from haploom.results.summary_model import Summary

# Files of the folder.
SUMMARY = "summary.json"
WORKSPACE = "workspace.zip"
REFERENCE_FASTA = "reference.fa.gz"
GRAPH = "graph.gfa.gz"
SV_GRAPH = "sv.rgfa.gz"
CRAM = "msa.cram"
UNSURE_BED = "unsure.bed"
REPORT = "report.html"
MULTIQC_TABLE = "haploom_mqc.tsv"
# Members of the archive.
REFERENCE_MEMBER = "reference.json"
LIBRARY_MEMBER = "repeats.seq"
MOVES_MEMBER = "graph.moves"
GRAPH_INDEX_MEMBER = "graph.index"
# The remedy in every message about a damaged folder.
RESTORE = "Restore the folder from a copy, or build it again"
# Only larger members are written as ZIP64, whose header differs between Python's releases.
_MAX_PLAIN_MEMBER_SIZE = 1 << 30
# The header before a member's data ends in the lengths of the two fields that follow it.
_LOCAL_HEADER, _LOCAL_MAGIC = struct.Struct("<26xHH"), b"PK\x03\x04"
# How each kind of compressed file begins.
_MAGIC = {".cram": CRAM_MAGIC} | dict.fromkeys([".gz", ".tbi", ".csi", ".crai"], GZIP_MAGIC)
# What zipfile raises at a damaged header, which may name any method of compression.
_ZIP_ERRORS = (BadZipFile, EOFError, RuntimeError, ValueError, OSError, zlib.error, lzma.LZMAError)
_OUTPUTS = re.compile(
    r"(simple|universal)\.vcf\.gz(\.tbi|\.csi)?|msa\.cram(\.crai)?|reference\.fa\.gz(\.fai|\.gzi)?"
    r"|graph\.gfa\.gz|sv\.rgfa\.gz|(bubbles|blacklist|unsure)\.bed|rearrangements\.bedpe"
    r"|(ledger|extensions)\.tsv"
    r"|workspace\.zip|summary\.json|report\.html|haploom_mqc\.tsv"
)

VCF_KINDS = ("simple", "universal")


def chains_member(number: int) -> str:
    return f"{number}.chains"


def pairwise_member(number: int) -> str:
    return f"{number}.pairwise"


def lines_member(file: str) -> str:
    return f"{file}.lines"


def write_workspace(path: Path, members: Mapping[str, Path | bytes]) -> None:
    """Write the archive. A member is given as its bytes, or as the file that holds them."""
    with ZipFile(path, "w") as archive:
        for name, content in members.items():
            size = len(content) if isinstance(content, bytes) else content.stat().st_size
            is_large = size > _MAX_PLAIN_MEMBER_SIZE
            with (
                archive.open(ZipInfo(f"{name}.zst"), "w", force_zip64=is_large) as member,
                zstd.open(member, "wb") as out,
            ):
                if isinstance(content, bytes):
                    out.write(content)
                else:
                    with content.open("rb") as file:
                        shutil.copyfileobj(file, out)
        archive.comment = bytes(SEAL_SIZE)
    seal_in_place(path)


@dataclass(frozen=True)
class Folder:
    """The output folder of a build that has finished, and its parsed summary.json."""

    path: Path
    summary_json: dict[str, Any]

    @classmethod
    def open(cls, path: Path) -> Self:
        folder = cls.unfinished(path)
        if folder.has_member(SUMMARY):
            # With another version of the aligner, `add` only does more work.
            folder.require_summary_as_built(apart_from="aligner_version")
        _ = folder.summary  # Refuses one that lacks a figure.
        return folder

    @classmethod
    def unfinished(cls, path: Path) -> Self:
        """Open a folder whose workspace.zip may be yet to come."""
        file = path / SUMMARY
        if not file.is_file():
            cause = f"this is not a finished build, as it has no {SUMMARY}"
            raise bad_file(path, cause, "Give the --outdir of a build")
        try:
            summary: dict[str, Any] = json.loads(file.read_bytes())
            version = int(summary["format_version"])
        except (ValueError, KeyError, TypeError):
            raise bad_file(file, "the file is damaged", RESTORE) from None
        require_known_version(path, version, FORMAT_VERSION)
        return cls(path, summary)

    def require_summary_as_built(self, apart_from: str | None = None) -> None:
        as_built = json.loads(self.read(SUMMARY))
        for key in as_built | self.summary_json:
            if key != apart_from and as_built.get(key) != self.summary_json.get(key):
                raise bad_file(self.path / SUMMARY, f"its {key!r} is not as it was built", RESTORE)

    @cached_property
    def summary(self) -> Summary:
        try:
            return parsed(Summary, self.summary_json)
        except ValueError:
            cause = "the file is damaged, as it lacks a figure"
            raise bad_file(self.path / SUMMARY, cause, RESTORE) from None

    @property
    def format_version(self) -> int:
        return int(self.summary_json["format_version"])

    @cached_property
    def settings(self) -> Settings:
        try:
            return Settings.model_validate(self.summary.settings)
        except ValueError:
            raise bad_file(self.path / SUMMARY, "its settings are damaged", RESTORE) from None

    @cached_property
    def haplotype_names(self) -> list[str]:
        """Each haplotype as `sample#haplotype`, in the order of their numbers."""
        return [f"{sample}#{number}" for sample, number in self.haplotypes]

    @cached_property
    def reference(self) -> ReferenceMeta:
        return parsed(ReferenceMeta, json.loads(self.read(REFERENCE_MEMBER)))

    def reference_lengths(self) -> dict[str, int]:
        """Return the length of each reference sequence, by its name."""
        return dict(zip(self.reference.names, self.reference.lengths, strict=True))

    def reference_walk_name(self, sequence: str) -> str:
        """Return the PanSN name of a reference sequence. The reference is haplotype 0."""
        return f"{self.settings.reference_name}#0#{sequence}"

    def file(self, name: str) -> Path:
        """Return the path of one of the folder's files, having checked its two ends."""
        path = self.path / name
        if not path.exists():
            raise bad_file(path, "the file is missing", RESTORE)
        require_file(path)
        if magic := _MAGIC.get(path.suffix):
            with suppress(DataError), open_input(path) as opened:
                if opened.head.startswith(magic):
                    return path
            raise bad_file(path, "the file is truncated or damaged", RESTORE)
        return path

    @cached_property
    def haplotypes(self) -> list[tuple[str, int]]:
        """The sample and number of each haplotype."""
        return [(entry.sample, entry.haplotype) for entry in self.summary.haplotypes]

    @cached_property
    def naming(self) -> Naming:
        return Naming.of(self.settings.reference_name, self.reference.names, self.haplotypes)

    def given_names(self) -> GivenNames:
        return self.naming.given_by_written(self.contigs)

    @cached_property
    def contigs(self) -> dict[ContigName, int]:
        """Every contig's length, in the order of the graph's walks: the reference's come first."""
        lengths = {
            ContigName(self.settings.reference_name, 0, name): length
            for name, length in self.reference_lengths().items()
        }
        for number, haplotype in enumerate(self.haplotypes):
            chains = self.chains(number)
            names = (ContigName(*haplotype, name) for name in chains.contig_names())
            lengths.update(zip(names, chains.contig_lengths.tolist(), strict=True))
        return lengths

    def contig_lengths(self) -> dict[str, int]:
        """Return the same by each contig's PanSN name."""
        return {str(name): length for name, length in self.contigs.items()}

    def chains(self, number: int) -> Chains:
        """Return the chains of the haplotype with this number."""
        return Chains(self.bundle(chains_member(number)))

    def bundle(self, member: str) -> Bundle:
        return parse_bundle(bytearray(self.read(member)))

    def has_member(self, member: str) -> bool:
        return member in self.members

    @cached_property
    def members(self) -> dict[str, ZipInfo]:
        """The archive's directory. It has two entries for each haplotype, so it is read once."""
        path = self.file(WORKSPACE)
        try:
            with ZipFile(path) as archive:
                return {own.filename.removesuffix(".zst"): own for own in archive.infolist()}
        except _ZIP_ERRORS:
            raise bad_file(path, "the file is truncated or damaged", RESTORE) from None

    def read(self, member: str) -> bytes:
        """Return a member of the archive, decompressed."""
        with self._open(member) as file:
            return file.read()

    def extract(self, member: str, path: Path) -> Path:
        """Decompress a member of the archive into the file `path`, and return that."""
        with self._open(member) as file, path.open("wb") as out:
            shutil.copyfileobj(file, out)
        return path

    @contextmanager
    def _open(self, member: str) -> Iterator[zstd.ZstdFile]:
        path = self.path / WORKSPACE
        members = self.members
        try:
            with (
                path.open("rb") as archive,
                zstd.open(_entry(archive, members[member])) as text,
            ):
                yield text
        except (*_ZIP_ERRORS, KeyError, zstd.ZstdError) as error:
            if isinstance(error, OSError) and error.errno in NO_ROOM_ERRORS:
                raise
            raise bad_file(path, f"its member {member} is damaged", RESTORE) from None


def _entry(archive: BinaryIO, entry: ZipInfo) -> ZipExtFile:
    """Open a member as `ZipFile.open` does, which would first read the whole directory again."""
    archive.seek(entry.header_offset)
    header = archive.read(_LOCAL_HEADER.size)
    if len(header) < _LOCAL_HEADER.size or not header.startswith(_LOCAL_MAGIC):
        raise BadZipFile
    archive.seek(sum(_LOCAL_HEADER.unpack(header)), os.SEEK_CUR)
    return ZipExtFile(archive, "r", entry)


def is_output(name: str) -> bool:
    return bool(_OUTPUTS.fullmatch(name))
