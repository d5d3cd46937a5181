"""What a build does with each genome of its inputs.

A finished build brings its haplotypes and its reference. Say that A is a build of `a` and `b` on
`r`, and B one of `b` and `c` on `s`:

    call                             reference   chains reused   aligned
    --reference r.fa A --without b   r           a
    --reference r.fa A B             r           a, b            c, s
    --reference a A                  a                           b, r

So no genome is lost unless the user names it, and none is there twice. Every such decision is told
in a *note*. Notes are not warnings, which would make the results differ from a fresh build's.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from haploom.arguments.assembly_paths import AUTO
from haploom.arguments.input_paths import require_distinct
from haploom.core.errors import DataError, UsageError, some_of
from haploom.core.names import DEFAULT_REFERENCE_NAME
from haploom.core.settings import ALIGNER_SETTINGS, Settings
from haploom.stages.choosing.centrality import choose_central
from haploom.stages.choosing.labels import Label
from haploom.stages.choosing.sameness import (
    each_once,
    is_copy_of_reference,
    is_same_reference,
    require_one_genome_a_name,
)

# A store is aligned. Chains are reused, or their contigs are restored and then aligned.
Fate = Literal["align", "reuse", "restore"]
_MAX_REFERENCE_NAME_LENGTH = 100


class WrongNameError(UsageError, DataError):
    """A wrong call that shows only once the inputs are read. As with bad data, no work is kept."""


@dataclass(frozen=True)
class Plan:
    settings: Settings  # They have the reference's name.
    reference: str | None  # The stem of the genome that becomes the reference, if one does.
    fates: dict[str, Fate]  # By the stem of each haplotype.
    notes: list[str]


def make_plan(
    labels: Sequence[Label],
    reference: Label | str,
    without: Sequence[str],
    settings: Settings,
    sketches: Mapping[str, Path],
    has_library: bool,
) -> Plan:
    """`reference` is the label of a file or a build, or else `auto` or a genome's name."""
    notes = _notes_on_builds(labels, settings, has_library)
    # The order of the inputs must not decide which of two equal genomes stays.
    labels = sorted(labels, key=lambda own: (own.name, own.is_reference, repr(own.meta), own.stem))
    given = reference if isinstance(reference, Label) else None
    others = [own for own in labels if not (given and is_same_reference(own, given))]
    genomes, repeated = each_once(others)
    if repeated:
        notes.append(f"The inputs have {some_of(repeated)} more than once, and one is kept.")
    unwanted = _left_out(without, labels, others)
    haplotypes = [own for own in genomes if own.name not in unwanted]
    if unwanted:
        notes.append(f"Left out: {some_of(sorted(unwanted), shown=10)}.")
    require_one_genome_a_name(haplotypes)
    _require_some(haplotypes)

    if isinstance(reference, Label):
        chosen = reference
        name = reference.build.reference_name if reference.build else DEFAULT_REFERENCE_NAME
        haplotypes = _without_copy_of(reference, haplotypes, notes)
    else:
        chosen = _choose(reference, genomes, haplotypes, sketches, notes)
        name, haplotypes = _take_out(chosen, haplotypes, notes)
    if settings.reference_name == DEFAULT_REFERENCE_NAME:
        settings = settings.model_copy(update={"reference_name": name})
    _require_some(haplotypes)
    require_distinct([own.meta for own in haplotypes], settings.reference_name)

    fates = {own.stem: _fate(own, chosen, settings) for own in haplotypes}
    notes += _notes_on_changes(haplotypes, chosen)
    return Plan(settings, None if given else chosen.stem, fates, notes)


def _left_out(without: Sequence[str], labels: Sequence[Label], others: Sequence[Label]) -> set[str]:
    """Return the genomes that --without names. `others` are all `labels` but the reference's."""
    named = _by_alias(others)
    unwanted: set[str] = set()
    for text in without:
        for name in [text] if text in named else filter(None, map(str.strip, text.split(","))):
            if name in named:
                unwanted.update(own.name for own in named[name])
            elif name in _by_alias(labels):
                remedy = "To leave it out, give another --reference"
                raise WrongNameError(f"--without {name}: this is the reference. {remedy}.")
            else:
                raise WrongNameError(
                    f"--without {name}: the inputs have no such genome. {_advice(name, others)}"
                )
    return unwanted


def _by_alias(labels: Sequence[Label]) -> dict[str, list[Label]]:
    named = defaultdict(list)
    for own in labels:
        for alias in own.aliases():
            named[alias].append(own)
    return dict(named)


def _advice(name: str, labels: Sequence[Label]) -> str:
    by_lower_case = {alias.lower(): alias for alias in sorted(_by_alias(labels))}
    if close := get_close_matches(name.lower(), by_lower_case, 1, cutoff=0.75):
        return f"Did you mean {by_lower_case[close[0]]}?"
    return f"They have {some_of(sorted({own.meta.sample for own in labels}))}."


def _require_some(haplotypes: Sequence[Label]) -> None:
    if not haplotypes:
        raise WrongNameError("no genome is left beside the reference. Give at least one more.")


def _without_copy_of(reference: Label, haplotypes: list[Label], notes: list[str]) -> list[Label]:
    """Take a build's haplotype out if its file has become the reference."""
    for own in haplotypes:
        is_moved = own.build and own.build.reference_digest != reference.bases_digest
        if is_moved and is_copy_of_reference(own, reference):
            notes.append(f"The reference is {own.name} of {own.source}.")
            return _take_out(own, haplotypes, notes)[1]
    return haplotypes


def _choose(
    name: str,
    genomes: Sequence[Label],
    wanted: Sequence[Label],
    sketches: Mapping[str, Path],
    notes: list[str],
) -> Label:
    if name == AUTO:
        number, reason = choose_central([sketches[own.stem] for own in wanted])
        chosen = wanted[number]
        notes.append(f"The reference is {chosen.name} of {chosen.source}, as {reason}.")
        return chosen
    found = _by_alias(genomes).get(name)
    if not found:
        cause = "no such file or build, and the inputs have no such genome"
        raise DataError(f"--reference {name}: {cause}. {_advice(name, genomes)}")
    require_one_genome_a_name(found)
    if len(found) > 1:
        names = " or ".join(own.name for own in found)
        raise WrongNameError(f"--reference {name}: this names several genomes. Give {names}.")
    notes.append(f"The reference is {found[0].name} of {found[0].source}.")
    return found[0]


def _take_out(chosen: Label, haplotypes: list[Label], notes: list[str]) -> tuple[str, list[Label]]:
    """Return the name that a genome has as the reference, and the haplotypes that remain."""
    name = chosen.meta.sample
    others = [own for own in haplotypes if own is not chosen]
    has_sibling = any(own.meta.sample == name for own in others)
    if has_sibling or chosen.has_reads:
        name += f".{chosen.meta.haplotype}"
        if len(others) < len(haplotypes):
            why = "to keep its sample's genotypes whole" if has_sibling else "to be extended"
            notes.append(f"{chosen.name} also stays a haplotype, {why}.")
        others = haplotypes
    allowed = re.sub(r"[^A-Za-z0-9_.-]", "_", name).lstrip("_.-")[:_MAX_REFERENCE_NAME_LENGTH]
    return allowed or DEFAULT_REFERENCE_NAME, others


def _fate(own: Label, reference: Label, settings: Settings) -> Fate:
    if own.build is None or own.is_reference:
        return "align"
    is_same_work = (
        own.build.has_current_chains
        and own.build.reference_digest == reference.bases_digest
        and all(own.build.settings[name] == getattr(settings, name) for name in ALIGNER_SETTINGS)
    )
    return "reuse" if is_same_work else "restore"


def _notes_on_builds(labels: Sequence[Label], settings: Settings, has_library: bool) -> list[str]:
    notes = []
    now = settings.model_dump(exclude={"reference_name", "shard_size"})
    for build in (own.build for own in labels if own.build and own.is_reference):
        others = [
            f"{name} {build.settings[name]}" for name in now if build.settings[name] != now[name]
        ]
        if build.has_library and not has_library:
            others.insert(0, "repeat library")
        if others:
            notes.append(f"Not taken over from {build.folder}: its {some_of(others)}.")
    return sorted(notes)


def _notes_on_changes(haplotypes: Sequence[Label], reference: Label) -> list[str]:
    notes = [
        f"The reference of {own.source} becomes the haplotype {own.name}. "
        f"To leave it out, give --without {own.meta.sample}."
        for own in haplotypes
        if own.is_reference
    ]
    extended = [
        own.name
        for own in haplotypes
        if own.build and own.meta.extension and own.build.reference_digest != reference.bases_digest
    ]
    if extended:
        notes.append(f"{some_of(extended)}: the contigs stay as they were extended.")
    return notes
