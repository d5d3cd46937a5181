"""A genome's label, NAME.label, which lies beside its store or its chains."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from haploom.core.bundle import read_bundle, write_bundle
from haploom.core.genome_meta import HaplotypeMeta
from haploom.core.names import DEFAULT_REFERENCE_NAME, newick_name, written
from haploom.core.typed_json import unparsed


@dataclass(frozen=True)
class EarlierBuild:
    """The finished build that a genome is taken from."""

    folder: str  # As the user named it.
    settings: dict[str, Any]
    reference_digest: str
    has_current_chains: bool
    has_library: bool

    @property
    def reference_name(self) -> str:
        return str(self.settings["reference_name"])


@dataclass(frozen=True)
class Label:
    stem: str  # Of the genome's work files.
    meta: HaplotypeMeta
    bases_digest: str
    names_digest: str
    build: EarlierBuild | None = None
    is_reference: bool = False  # Of that build, or of this one.
    has_reads: bool = False

    @classmethod
    def of(cls, path: Path, meta: HaplotypeMeta, names: list[str], sha256: Iterable[str]) -> Self:
        """Describe the genome in `path`, whose contigs have these names and checksums."""
        headers = (meta.header_prefix + name for name in names)
        return cls(path.stem, replace(meta, parts=None), digest_of(sha256), digest_of(headers))

    @classmethod
    def read(cls, path: Path) -> Self:
        return read_bundle(path).meta_as(cls)

    def write(self, folder: Path) -> None:
        write_bundle(folder / f"{self.stem}.label", unparsed(self))

    @property
    def name(self) -> str:
        return f"{self.meta.sample}#{self.meta.haplotype}"

    @property
    def source(self) -> str:
        return self.build.folder if self.build else self.meta.file

    @property
    def is_unnamed(self) -> bool:
        """Tell whether a reference is known only by its file."""
        return self.build is None or self.build.reference_name == DEFAULT_REFERENCE_NAME

    def aliases(self) -> set[str]:
        """Its sample and `sample#haplotype`, as they were given and as the outputs write them."""
        owners = [(self.meta.sample, self.meta.haplotype)]
        if self.build and self.is_reference:
            owners.append((self.build.reference_name, 0))
        return {
            spelling + suffix
            for sample, number in owners
            for spelling in (sample, written(sample), newick_name(sample))
            for suffix in ("", f"#{number}")
        }

    def has_contigs_of(self, other: "Label") -> bool:
        return (self.bases_digest, self.names_digest) == (other.bases_digest, other.names_digest)


def digest_of(texts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()
