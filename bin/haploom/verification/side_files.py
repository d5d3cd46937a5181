"""Checking the files that no check of the sequences reads: indexes, the archive and the report."""

from functools import partial
from pathlib import Path

import pysam
from pysam.utils import SamtoolsError

from haploom.core.bundle import ends_as_bundle
from haploom.core.errors import DataError, bad_file
from haploom.core.seals import has_broken_seal, has_seal, is_intact
from haploom.formats.files.bgzf import block_offsets
from haploom.formats.files.end_marks import is_bgzf
from haploom.formats.files.htslib import silenced
from haploom.formats.files.input_files import open_input, read_blocks
from haploom.formats.files.scratch import scratch_folder
from haploom.results.folder import (
    CRAM,
    GRAPH,
    REFERENCE_FASTA,
    REPORT,
    RESTORE,
    SUMMARY,
    SV_GRAPH,
    WORKSPACE,
    Folder,
)
from haploom.results.index_checks import CRAM_INDEX, not_the_index, open_vcf, vcf_index
from haploom.results.line_checksums import files_checked_by_line

_VCF_KINDS = "simple", "universal"
_CHANGED = "the file is not as it was built"


def check_ends(folder: Folder) -> None:
    """Name all the files at once that are missing or cut short, as after a copy that broke off."""
    names = [GRAPH, SV_GRAPH, CRAM, CRAM_INDEX, REFERENCE_FASTA, *files_checked_by_line(folder)]
    checks = [partial(folder.file, name) for name in dict.fromkeys(names)]
    checks += [partial(vcf_index, folder, kind) for kind in _VCF_KINDS]
    faults = []
    for check in checks:
        try:
            check()
        except DataError as fault:
            faults.append(str(fault).removesuffix(f" {RESTORE}."))
    if faults:
        raise DataError(f"{' '.join(faults)} {RESTORE}.")


def check_archive(folder: Folder) -> None:
    """Check workspace.zip, on which all other checks rest, and summary.json against it."""
    path = folder.file(WORKSPACE)
    # An earlier release neither sealed it nor kept a copy of the summary there.
    if has_broken_seal(path) or (folder.has_member(SUMMARY) and not has_seal(path)):
        raise bad_file(path, _CHANGED, RESTORE)
    if folder.has_member(SUMMARY):
        folder.require_summary_as_built()
        return
    for member in folder.members:
        folder.read(member)


def check_side_files(folder: Folder) -> None:
    for kind in _VCF_KINDS:
        if not is_plain_gzip(folder.file(f"{kind}.vcf.gz")):
            _check_vcf_index(folder, kind)
    _check_cram_index(folder)
    for path in map(folder.file, [GRAPH, SV_GRAPH]):
        if not is_plain_gzip(path):
            block_offsets(path)  # gzip's checksum does not cover the sizes of bgzip's blocks.
    if folder.has_member(SUMMARY) and not is_intact(folder.file(REPORT)):
        raise bad_file(folder.file(REPORT), _CHANGED, RESTORE)
    _check_later_files(folder.path)


def is_plain_gzip(path: Path) -> bool:
    """Tell whether a file of the build was compressed again, in a way that no index can serve."""
    with open_input(path) as opened:
        return not is_bgzf(opened.head)


def _check_vcf_index(folder: Folder, kind: str) -> None:
    """Programs write different bytes for one index, so it is tried: it must find every record."""
    with open_vcf(folder, kind) as vcf:
        found = sum(1 for name in vcf.contigs for _ in vcf.fetch(name, 0))
    if found != folder.summary.vcf(kind).records:
        raise not_the_index(vcf_index(folder, kind))


def _check_cram_index(folder: Folder) -> None:
    cram, index = folder.file(CRAM), folder.file(CRAM_INDEX)
    with silenced(), scratch_folder() as scratch:
        try:
            pysam.index(str(cram.absolute()), str(scratch / CRAM_INDEX))
        except SamtoolsError:
            raise bad_file(cram, _CHANGED, RESTORE) from None
        if b"".join(read_blocks(scratch / CRAM_INDEX)) != b"".join(read_blocks(index)):
            raise not_the_index(index)


def _check_later_files(folder: Path) -> None:
    """Check what `map`, `genotype` and `Workspace.save` have put in the folder."""
    remedies = {
        "*.gz.h[lg]i": "Delete it, and it is made again when it is needed",
        "workspace/[0-9a-f]*.*": "Restore the workspace from a copy",
    }
    for pattern, remedy in remedies.items():
        for path in sorted(folder.glob(pattern)):
            if not ends_as_bundle(path) or has_broken_seal(path):
                raise bad_file(path, "the file is truncated or damaged", remedy)
