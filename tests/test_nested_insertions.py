"""Insertions that lie within other insertions, down to the depth at which alignment gives up."""

import pytest

from graph_checks import assert_sound_graph
from running import build_from, call
from simulate import Simulator, apply_variants

# As docs/method/building.md states it.
MAX_DEPTH = 24
FLANK_LENGTH = 20
# Unrelated sequences of a few hundred bases are aligned in part by chance, which blurs the levels.
INNERMOST_LENGTH = 1000


def nested_insertions(sim, depth):
    """Make insertions for one position, of which the last two differ `depth` levels down.

    Of the insertions at one position, the others are aligned to the longest. Here each level has
    one that is longest and unrelated to the others. Those share their flanks, and hold the next
    level between them. So together they are once more insertions at one position:

        level 0    uuuuuuuuuuuuuuuuuu
        level 1    a vvvvvvvvvvvv b
        level 2    a c wwwwww d b
        innermost  a c e xx f d b
    """

    def between(letter, length):
        """Sequences with different end letters cannot match at their ends by chance."""
        return letter + sim.dna(length - 2) + letter

    insertions = [between("C", INNERMOST_LENGTH)]
    for level in range(depth + 1):
        if level > 0:
            left, right = between("C", FLANK_LENGTH), between("C", FLANK_LENGTH)
            insertions = [left + inner + right for inner in insertions]
        insertions.insert(0, between("A", len(insertions[0]) + 10))
    return insertions


@pytest.mark.parametrize(
    ("depth", "fallbacks"), [(MAX_DEPTH - 1, {}), (MAX_DEPTH, {"insertions_too_nested": 1})]
)
def test_insertions_that_nest_too_deeply_fall_back_and_keep_every_base(tmp_path, depth, fallbacks):
    sim = Simulator(1)
    # No insertion begins or ends with G, so none can slide to another position.
    left, right = sim.dna(4000) + "G", "G" + sim.dna(4000)
    reference = left + right
    haplotypes = {
        f"s{number}": left + inserted + right
        for number, inserted in enumerate(nested_insertions(sim, depth))
    }
    output = build_from(tmp_path, reference, haplotypes)

    assert output.summary["msa"]["fallbacks"] == fallbacks
    assert call("verify", output.folder, "-t", 1) == 0
    contigs = {f"{sample}#1": {"contig": text} for sample, text in haplotypes.items()}
    assert_sound_graph(output, {"chr": reference}, contigs)
    in_cram = {row.get_tag("RG"): row.query_sequence for row in output.rows()}
    assert in_cram == {f"{sample}#1": text for sample, text in haplotypes.items()}
    for kind in "simple", "universal":
        variants = output.variants(kind)
        for sample, text in haplotypes.items():
            assert spelled(reference, variants, f"{sample}#1") == text


def spelled(reference, variants, haplotype):
    carried = [variant for variant in variants if variant.allele(haplotype) in variant.alts]
    return apply_variants(reference, [(v.start, v.end, v.allele(haplotype)) for v in carried])
