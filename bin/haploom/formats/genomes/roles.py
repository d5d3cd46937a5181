"""A genome that changes its role: a reference becomes a haplotype, or a haplotype the reference.

Either gets the store that its file would have given in the new role, so that the build has the
bytes of a fresh one. What the new role has no place for goes along, for the way back.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from haploom.core.arrays import Bases
from haploom.core.genome_meta import HaplotypeMeta, ReferenceMeta
from haploom.core.names import DEFAULT_REFERENCE_NAME
from haploom.core.store import SequenceStore, write_store
from haploom.formats.genomes.haplotype_names import merging_warnings, name_of_reference
from haploom.formats.genomes.irregularities import Irregularities
from haploom.formats.genomes.reference import allowed_name


@dataclass(frozen=True)
class FormerReference(HaplotypeMeta):
    """The meta of a haplotype's store, with what only a reference has, such as its IUPAC codes."""

    as_reference: ReferenceMeta | None = None


def as_haplotype(reference: ReferenceMeta, reference_name: str) -> tuple[HaplotypeMeta, list[str]]:
    """Return the meta and the contigs' names that a reference has as a haplotype."""
    given_names = reference.given_names or {}
    headers = [given_names.get(name, name) for name in reference.names]
    meta = reference.as_haplotype
    if meta is None:
        given = None if reference_name == DEFAULT_REFERENCE_NAME else reference_name
        sample, number, prefix = name_of_reference(reference.file, headers, given)
        of_names = _renaming_warnings(reference.file, given_names)
        warnings = [warning for warning in reference.warnings if warning not in of_names]
        meta = HaplotypeMeta(
            reference.file,
            reference.file_sha256,
            sample,
            number,
            sum(len(codes.letters) for codes in reference.ambiguous),
            (*warnings, *merging_warnings(reference.file, [] if prefix else headers)),
            header_prefix=prefix,
        )
    return meta, [header.removeprefix(meta.header_prefix) for header in headers]


def store_as_haplotype(reference: SequenceStore, reference_name: str, path: Path) -> None:
    """Write a haplotype's store. Its bases lie as the reference's do, so it can spell chains."""
    meta, names = as_haplotype(reference.reference_meta, reference_name)
    records = ((name, [reference.sequence(index).data]) for index, name in enumerate(names))
    write_store(path, records, FormerReference(**vars(meta), as_reference=reference.reference_meta))


def store_as_reference(
    meta: FormerReference,
    names: Sequence[str],
    contigs: Iterable[Bases],
    reference_name: str,
    path: Path,
) -> None:
    """Write the reference's store from a haplotype's contigs."""
    haplotype = HaplotypeMeta(**{k: v for k, v in vars(meta).items() if k != "as_reference"})
    reference = meta.as_reference or _as_reference(haplotype, names)
    reference = replace(reference, as_haplotype=None)
    if as_haplotype(reference, reference_name) != (haplotype, list(names)):
        reference = replace(reference, as_haplotype=haplotype)

    def with_checksum(bases: Bases) -> Iterable[memoryview]:
        if meta.as_reference is None:  # The list is filled before the meta is written.
            reference.md5.append(hashlib.md5(bases.data, usedforsecurity=False).hexdigest())
        return [bases.data]

    write_store(path, zip(reference.names, map(with_checksum, contigs), strict=True), reference)


def _as_reference(haplotype: HaplotypeMeta, contigs: Sequence[str]) -> ReferenceMeta:
    """Describe it but for the checksums. Its IUPAC codes became N when it was read."""
    # The segments of a virus are better known as `HA` than as `name|HA`.
    prefix = haplotype.header_prefix if haplotype.header_prefix.endswith("#") else ""
    headers: dict[str, str] = {}
    for contig in contigs:
        headers[allowed_name(Path(haplotype.file), prefix + contig, headers)] = prefix + contig
    given_names = {name: header for name, header in headers.items() if name != header}
    of_merging = merging_warnings(haplotype.file, list(contigs))
    warnings = [warning for warning in haplotype.warnings if warning not in of_merging]
    return ReferenceMeta(
        haplotype.file,
        haplotype.file_sha256,
        md5=[],
        ambiguous=[],
        names=list(headers),
        warnings=warnings + _renaming_warnings(haplotype.file, given_names),
        given_names=given_names,
    )


def _renaming_warnings(file: str, given_names: dict[str, str]) -> list[str]:
    renamed = [f"{name} for {given}" for name, given in given_names.items()]
    return Irregularities(renamed=renamed).warnings(file)
