"""Users' names as the file formats allow them.

A sample may be named `B (1)` or `Zoë`, and the VCFs and tables keep that. But GFA and SAM allow
only printable ASCII without spaces, so there these are written as `B_(1)` and `Zo%C3%AB`. The rest
of Haploom knows only the *given* names, and the *written* ones exist only in files.
"""

import re
import string
from collections.abc import Collection, Sequence
from typing import NamedTuple, Self
from urllib.parse import quote

DEFAULT_REFERENCE_NAME = "reference"
_PANSN = re.compile(r"([^#]+)#([0-9]{1,6})#(.+)")
# In GFA, a name may not start with * or =.
_PLAIN = re.compile(r"(?![*=])[!-~]+")
_KEPT_MARKS = re.sub("[%*=]", "", string.punctuation)
_NOT_IN_NEWICK = re.compile(r"""[()\[\]:;,'"]|^[-+@>]""")
_NOT_IN_SEQUENCE_NAMES = re.compile(r"""[\\"'`()\[\]{}]""")


class ContigName(NamedTuple):
    """The three parts of a name by the PanSN convention: `sample#haplotype#contig`."""

    sample: str
    haplotype: int
    contig: str

    @classmethod
    def parse(cls, text: str) -> Self | None:
        match = _PANSN.fullmatch(text)
        return cls(match[1], int(match[2]), match[3]) if match else None

    def __str__(self) -> str:
        return f"{self.sample}#{self.haplotype}#{self.contig}"


# The contigs that are written under another name, by that name.
GivenNames = dict[ContigName, ContigName]


def written(name: str) -> str:
    """Return the name of a sample or contig as GFA and SAM have it."""
    name = re.sub(r"\s", "_", name)
    return name if _PLAIN.fullmatch(name) else quote(name, safe=_KEPT_MARKS)


def written_haplotype(name: str) -> str:
    """Do the same for `sample#haplotype`."""
    sample, _, number = name.rpartition("#")
    return f"{written(sample)}#{number}"


def newick_name(name: str) -> str:
    """Return a name without the marks that mean something in Newick, or start a formula."""
    return _NOT_IN_NEWICK.sub(lambda mark: f"%{ord(mark[0]):02X}", written(name))


def sequence_name(name: str) -> str:
    """Return the name of a reference sequence without the marks that SAM and VCF forbid."""
    return _NOT_IN_SEQUENCE_NAMES.sub("_", name)


class Naming(NamedTuple):
    """How one build writes the names of its contigs.

    Within Haploom the reference is haplotype 0 of `--reference-name`. If its sequences have PanSN
    names already, it is written with those, as `GRCh38#0#chr1` and not `reference#0#GRCh38#0#chr1`.
    """

    reference: str
    written_sample: str
    written_haplotype: int
    has_prefix: bool

    @classmethod
    def of(
        cls, reference: str, sequences: Sequence[str], haplotypes: Collection[tuple[str, int]]
    ) -> Self:
        prefixes = {name and name[:2] for name in map(ContigName.parse, sequences)}
        prefix = prefixes.pop()
        if prefixes or not prefix:
            return cls(reference, reference, 0, has_prefix=False)
        # The reference's genome may be one of the assemblies too, which then keeps the name.
        if reference != DEFAULT_REFERENCE_NAME or prefix in haplotypes:
            return cls(reference, reference, 0, has_prefix=True)
        return cls(reference, *prefix, has_prefix=True)

    def written(self, name: ContigName) -> ContigName:
        sample, haplotype, contig = name
        if (sample, haplotype) == (self.reference, 0):
            sample, haplotype = self.written_sample, self.written_haplotype
            contig = contig.split("#", 2)[-1] if self.has_prefix else contig
        return ContigName(written(sample), haplotype, written(contig))

    def given_by_written(self, names: Collection[ContigName]) -> GivenNames:
        """Map the written names that differ back. Earlier releases wrote the given ones."""
        given = set(names)
        return {new: name for name in names if (new := self.written(name)) not in given}
