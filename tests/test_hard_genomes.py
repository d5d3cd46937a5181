"""Whole builds on sequences that are made to be difficult."""

import hashlib
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graph_checks import assert_sound_graph
from haploom.align.place.grid import Grid
from running import build_from, padded, run
from simulate import Simulator, apply_variants, reverse_complement


def assert_rows_are_the_input(output, haplotypes):
    for row in output.rows():
        contig = haplotypes[row.get_tag("RG").removesuffix("#1")]
        contig = contig if isinstance(contig, str) else contig[row.get_tag("ct")]
        piece = contig[row.get_tag("co") :][: row.query_length]
        assert row.query_sequence == (reverse_complement(piece) if row.is_reverse else piece)


def spelled(output, reference, sample, kind="simple"):
    alleles = [(v, v.allele(f"{sample}#1")) for v in output.variants(kind)]
    return apply_variants(
        reference, [(v.start, v.end, a) for v, a in alleles if a not in (None, v.ref)]
    )


def block_columns(output):
    return len({column for row in output.rows() for column in padded(row) if column[1] is not None})


def wild_haplotype(sim, ancestor):
    text = sim.diverged(ancestor, 15 + sim.below(400))
    for _ in range(sim.below(6)):
        start = sim.below(len(text))
        piece = text[start : start + 1 + sim.below(10 ** (1 + sim.below(3)) * 2)]
        choices = ["", piece * 2, reverse_complement(piece), sim.dna(len(piece)), "N" * len(piece)]
        choices += [piece + ancestor[sim.below(len(ancestor)) :][:900], piece[:1] + "N" + piece[1:]]
        text = text[:start] + choices[sim.below(len(choices))] + text[start + len(piece) :]
    cut = sim.below(len(text))
    return {"a": text[: cut + 1 + sim.below(300)], "b": reverse_complement(text[cut:])}


@settings(max_examples=settings().max_examples // 16)
@given(st.integers(0, 10**6))
def test_wild_genomes_give_true_rows_whatever_the_shards(tmp_path_factory, seed):
    sim, folder = Simulator(seed), tmp_path_factory.mktemp("wild")
    units = [sim.dna(1 + sim.below(10 ** (1 + sim.below(3)))) for _ in range(12)]
    reference = "".join(sim.dna(400) + units[sim.below(12)] * (1 + sim.below(6)) for _ in range(12))
    ancestor = wild_haplotype(sim, reference)["a"] + reference[-3000:]
    haplotypes = {f"s{n}": wild_haplotype(sim, [reference, ancestor][n % 2]) for n in range(5)}
    whole = build_from(folder / "whole", reference, haplotypes, "--window-size", 500)
    assert_rows_are_the_input(whole, haplotypes)
    assert_sound_graph(whole, {"chr": reference}, {f"{n}#1": own for n, own in haplotypes.items()})
    parts = build_from(
        folder / "parts", reference, haplotypes, "--window-size", 500, "--shard-size", 1
    )
    assert parts.files() == whole.files()


def test_copies_of_a_tandem_duplication_share_one_block(tmp_path):
    sim = Simulator(3)
    left, first, right = sim.dna(5000), sim.dna(6000), sim.dna(5000)
    second = sim.diverged(first, 300)
    # Each third copy is a mosaic of the two, so each fits best at a place of its own.
    haplotypes = {
        f"s{cut}": left + first + second[:cut] + first[cut:] + second + right
        for cut in (500, 2000, 3500, 5000)
    }
    reference = left + first + second + right
    output = build_from(tmp_path, reference, haplotypes)
    assert len(output.rows()) == 4
    assert block_columns(output) < 6200
    assert all(spelled(output, reference, name) == text for name, text in haplotypes.items())


def test_two_families_of_insertions_at_one_place_each_share_their_columns(tmp_path):
    sim = Simulator(4)
    reference, families = sim.dna(6000), [sim.dna(3000), sim.dna(2000)]
    inserted = [f"C{sim.diverged(family, 400)}C" for family in families * 2]
    haplotypes = {
        f"s{n}": reference[:3000] + new + reference[3000:] for n, new in enumerate(inserted)
    }
    assert 4900 < block_columns(build_from(tmp_path, reference, haplotypes)) < 5100


def test_a_copy_of_a_transposon_stays_an_insertion(tmp_path):
    reference = Simulator(5).dna(40_000)
    haplotype = reference[:30_000] + reference[5000:8000] + reference[30_000:]
    (variant,) = build_from(tmp_path, reference, {"s": haplotype}).variants()
    assert variant.info["SVLEN"] == "3000"


def test_a_chimeric_contig_does_not_delete_what_other_contigs_cover(tmp_path):
    ref = Simulator(18).dna(80_000)
    contigs = {"chimera": ref[:10_000] + ref[70_000:], "middle": ref[11_000:69_000]}
    output = build_from(tmp_path, ref, {"s": contigs})
    assert (output.variants(), len(output.rows())) == ([], 3)


def test_a_contig_from_inside_an_exact_repeat_is_placed(tmp_path):
    sim = Simulator(6)
    repeat = sim.dna(3000)
    reference = sim.dna(2000) + repeat + sim.dna(2000) + repeat + sim.dna(2000)
    (row,) = build_from(tmp_path, reference, {"s": repeat[500:2500]}).rows()
    assert row.cigarstring == "2000M"


def test_a_genome_that_differs_at_one_base_in_seven_is_aligned(tmp_path):
    sim = Simulator(7)
    reference = sim.dna(20_000)
    snps = [sim.snp(reference, at) for at in range(30, 19_970) if sim.below(7) == 0]
    haplotype = apply_variants(reference, snps)
    output = build_from(tmp_path, reference, {"s": haplotype})
    assert spelled(output, reference, "s") == haplotype
    assert max(len(variant.ref) for variant in output.variants()) < 20


def test_sequence_between_two_diagonals_is_aligned(tmp_path):
    sim = Simulator(8)
    reference = sim.dna(12_000)
    # Every k-mer of the middle is broken, and an insertion on each side stops the extensions.
    snps = [sim.snp(reference, at) for at in range(5000, 5400, 9)]
    changes = [(4990, 4990, sim.dna(100)), *snps, (5410, 5410, sim.dna(100))]
    output = build_from(tmp_path, reference, {"s": apply_variants(reference, changes)})
    found = {(v.start, v.end, v.alts[0]) for v in output.variants()}
    assert found >= set(snps[2:-2])


def test_long_rows_are_cut_and_short_ones_are_not(tmp_path):
    sim = Simulator(9)
    reference = sim.dna(2_300_000)
    haplotypes = {
        "long": reverse_complement(sim.diverged(reference, 2000)),
        "short": reference[900_000:1_200_000],
    }
    output = build_from(tmp_path, reference, haplotypes)
    assert [round(row.reference_end, -5) for row in output.rows("long#1")] == [1e6, 2e6, 2.3e6]
    assert sum(row.query_length for row in output.rows("long#1")) == len(haplotypes["long"])
    assert len(output.rows("short#1")) == 1
    assert_rows_are_the_input(output, haplotypes)


def test_a_reference_with_ambiguity_codes_and_gaps_is_used_as_it_is(tmp_path):
    sim = Simulator(10)
    true = sim.dna(9000)
    reference = apply_variants(true, [(1000, 1002, "RY"), (4000, 4500, "N" * 500)]).lower()
    snp = sim.snp(true, 7000)
    output = build_from(
        tmp_path, {"chr": reference, "bare": sim.dna(500)}, {"s": apply_variants(true, [snp])}
    )
    assert [(v.start, v.end, v.alts[0]) for v in output.variants()] == [snp]
    sam = run(
        "samtools", "view", "-h", "-T", output.indexed_reference(), output.folder / "msa.cram"
    )
    assert hashlib.md5(reference.upper().encode()).hexdigest() in sam.stdout
    assert apply_variants(true, [snp]) in sam.stdout


def test_a_satellite_array_of_another_length_is_one_insertion(tmp_path):
    sim = Simulator(17)
    left, unit, right = sim.dna(20_000), sim.dna(171), sim.dna(20_000)
    output = build_from(tmp_path, left + unit * 6000 + right, {"s": left + unit * 9000 + right})
    assert [variant.info["SVLEN"] for variant in output.variants()] == [str(171 * 3000)]


def test_a_rearranged_satellite_array_has_few_places_at_a_base(tmp_path, monkeypatch):
    sim, rng = Simulator(18), random.Random(18)
    units = [sim.dna(2000)] * 20
    while len(units) < 150:
        at = rng.randrange(len(units) - 10)
        units[at:at] = [sim.diverged(unit, 500) for unit in units[at : at + rng.randint(1, 10)]]
    changed = list(units)
    for _ in range(25):
        at = rng.randrange(len(changed) - 10)
        changed[at:at] = [sim.diverged(unit, 500) for unit in changed[at : at + rng.randint(1, 10)]]
    depths = []
    grid_of = Grid.of

    def measured(*given):
        grid = grid_of(*given)
        depths.append(len(grid.places) / len(grid.cuts))
        return grid

    monkeypatch.setattr(Grid, "of", measured)
    left, right = sim.dna(20_000), sim.dna(20_000)
    genomes = {"s": left + "".join(changed) + right}
    build_from(tmp_path, left + "".join(units) + right, genomes, "--threads", 1)
    assert max(depths) < 8


def test_an_assembly_equal_to_the_reference_gives_empty_vcfs(tmp_path):
    reference = Simulator(11).dna(3000)
    output = build_from(tmp_path, reference, {"s": reference})
    assert output.variants() == output.variants("universal") == []
    assert [row.cigarstring for row in output.rows()] == ["3000M"]


@pytest.mark.parametrize("text", [Simulator(12).dna(3000), "N" * 100, "ACG"])
def test_an_assembly_that_cannot_be_placed_gives_a_warning(tmp_path, capsys, text):
    output = build_from(tmp_path, Simulator(13).dna(3000), {"alien": text})
    assert output.rows() == []
    assert "WARNING: only 0.0% of alien#1 (alien.fa) could be placed" in capsys.readouterr().err


def test_a_window_too_large_for_mafft_falls_back_and_keeps_every_base(tmp_path):
    sim = Simulator(14)
    reference = sim.dna(12_000)
    haplotype = sim.diverged(reference[:5000] + sim.dna(2000) + reference[5000:], 300)
    options = "--window-aligner", "mafft", "--window-size", 3000, "--max-mafft-length", 4000
    output = build_from(tmp_path, reference, {"s": haplotype}, *options)
    assert output.summary["msa"]["fallbacks"] == {"window_too_large": 1}
    assert spelled(output, reference, "s") == haplotype


def test_a_failing_mafft_falls_back_too(tmp_path, monkeypatch):
    (tmp_path / "mafft").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "mafft").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    sim = Simulator(15)
    reference = sim.dna(5000)
    haplotype = sim.diverged(reference, 300)
    output = build_from(tmp_path, reference, {"s": haplotype}, "--window-aligner", "mafft")
    assert output.summary["msa"]["fallbacks"] == {"mafft_failed": 1}
    assert spelled(output, reference, "s") == haplotype


def test_a_site_that_is_too_large_falls_back_too(tmp_path, monkeypatch):
    monkeypatch.setattr("haploom.msa.relatives._MAX_SITE_LENGTH", 3000)
    sim = Simulator(16)
    reference = sim.dna(9000)
    haplotypes = {
        f"s{n}": apply_variants(
            reference, [(at, at + 1, "") for at in range(2000 + 12 * n, 6000, 36)]
        )
        for n in range(3)
    }
    output = build_from(tmp_path, reference, haplotypes)
    assert output.summary["msa"]["fallbacks"] == {"site_too_large": 1}
    assert all(spelled(output, reference, name) == text for name, text in haplotypes.items())


@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_a_contig_that_starts_inside_an_insertion_shares_it(tmp_path, turn):
    """Its first bases are a transposon, by which it is chained to another copy on the reference."""
    sim = Simulator(31)
    transposon, left, middle, right = (sim.dna(n) for n in (400, 3000, 2500, 4000))
    inserted = sim.dna(500) + sim.diverged(transposon, 12) + sim.dna(1200)
    whole = left + transposon + middle + inserted + right
    haplotypes = {"whole": turn(whole), "part": turn(inserted[500:] + right)}
    output = build_from(tmp_path, turn(left + transposon + middle + right), haplotypes)
    assert output.summary["graph"]["bases"] < len(whole) + 100
