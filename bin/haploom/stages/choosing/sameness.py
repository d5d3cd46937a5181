"""Telling when two inputs bring the same genome.

Equal bases do not settle that, since two isolates of an outbreak may be equal and must both stay.
The two must also have one name. A reference that has no name must come from the other's file.
"""

from collections import defaultdict
from collections.abc import Sequence

from haploom.arguments.input_paths import require_distinct
from haploom.core.errors import DataError
from haploom.core.names import DEFAULT_REFERENCE_NAME, written
from haploom.formats.sheets.file_lists import file_stem
from haploom.stages.choosing.labels import Label


def is_same_reference(own: Label, reference: Label) -> bool:
    """Tell whether a genome is a build's reference, and this build's too."""
    if not (own.is_reference and own.has_contigs_of(reference)):
        return False
    is_one_name = own.is_unnamed or reference.is_unnamed or own.name == reference.name
    return is_one_name or _have_one_file(own, reference)


def is_copy_of_reference(own: Label, reference: Label) -> bool:
    if own.name == reference.name:
        return own.has_contigs_of(reference)
    return reference.is_unnamed and own.has_contigs_of(reference) and _have_one_file(own, reference)


def _have_one_file(own: Label, other: Label) -> bool:
    return file_stem(own.meta.file) == file_stem(other.meta.file)


def each_once(labels: Sequence[Label]) -> tuple[list[Label], list[str]]:
    """Keep the first copy of each genome. Returns those by name, and the names of the others."""
    by_name: dict[str, list[Label]] = defaultdict(list)
    by_bases: dict[str, list[Label]] = defaultdict(list)
    repeated = set()
    # A haplotype goes before an equal reference, as it may have chains to reuse.
    for own in sorted(labels, key=lambda own: own.is_reference):
        alike = by_name[own.name] + (by_bases[own.bases_digest] if own.is_reference else [])
        if any(_repeats(own, other) for other in alike):
            repeated.add(own.name)
        else:
            by_name[own.name].append(own)
            by_bases[own.bases_digest].append(own)
    return [own for name in sorted(by_name) for own in by_name[name]], sorted(repeated)


def _repeats(own: Label, other: Label) -> bool:
    if not own.is_reference:
        # A file that repeats a haplotype is more likely a slip, and is refused later.
        return bool(own.build and other.build) and own.has_contigs_of(other)
    # A draft that became the reference has also stayed a haplotype, with longer contigs.
    is_its_draft = own.name == other.name and own.meta.file_sha256 == other.meta.file_sha256
    return is_its_draft or is_copy_of_reference(other, own)


def require_one_genome_a_name(labels: Sequence[Label]) -> None:
    """Refuse a clash with a build's genome, which no sheet can rename."""
    seen: dict[tuple[str, int], Label] = {}
    for own in labels:
        other = seen.setdefault((written(own.meta.sample), own.meta.haplotype), own)
        if other is own:
            continue
        later, first = sorted([own, other], key=lambda label: label.build is not None)
        if first.build is None:
            require_distinct([other.meta, own.meta], DEFAULT_REFERENCE_NAME)
        if own.is_reference or other.is_reference:
            remedy = "List the earlier reference's file in a sheet, under another name"
        elif later.build:
            remedy = "Leave one out first, with `haploom add BUILD --without NAME`"
        else:
            remedy = "Leave the file out, or give it another name in a sheet"
        raise DataError(
            f"{later.source}: sample {own.meta.sample!r}, haplotype {own.meta.haplotype}, is also "
            f"in {first.source}{'' if own.has_contigs_of(other) else ', with other contigs'}. "
            f"{remedy}."
        )
