"""Equal sequence gets equal variants, and nearly equal sequence differs by its true difference."""

from itertools import pairwise

import pytest
from hypothesis import settings

from real_genomes import RAGOUT, read_fasta
from running import build_from, call
from simulate import Simulator, apply_variants, reverse_complement


def distance_table(output):
    header, *rows = map(str.split, output.export("distances").read_text().splitlines())
    return {row[0]: dict(zip(header[1:], map(int, row[1:]), strict=True)) for row in rows}


def disagreements(output, samples):
    """The passing records at which two of these samples have different calls."""
    passes = (cells[6] == "PASS" for cells in output.table("simple.vcf.gz"))
    return [
        variant
        for variant, is_passing in zip(output.variants(), passes, strict=True)
        if is_passing and len({variant.calls[name] for name in samples} - {"."}) > 1
    ]


def hard_site(sim):
    """Return what the reference has at a site, and two other alleles."""
    kind = sim.below(4)
    if kind == 0:  # A tandem repeat of imperfect units.
        unit = sim.dna(12 + sim.below(80))
        units = [apply_variants(unit, [sim.snp(unit, sim.below(len(unit)))]) for _ in range(5)]
        return ["".join(units[sim.below(5)] for _ in range(4 + sim.below(9))) for _ in range(3)]
    own = sim.dna(200 + sim.below(1200))
    if kind == 1:  # A replacement.
        return [own, sim.dna(100 + sim.below(1500)), sim.dna(100 + sim.below(1500))]
    if kind == 2:  # A copy lost or gained.
        second = sim.diverged(own, 60)
        return [own + second, own, own + sim.diverged(own, 60) + second]
    return [own, sim.diverged(own, 9), ""]


def drafted(sim, genome):
    cuts = sorted({0, len(genome), *(sim.below(len(genome)) for _ in range(5))})
    contigs = (genome[start:end] for start, end in pairwise(cuts))
    return {
        f"c{number}": reverse_complement(own) if sim.below(2) else own
        for number, own in enumerate(contigs)
    }


# With the last four, a draft ends where it fits two alleles, or in the repeat of an indel.
@pytest.mark.parametrize("seed", [*range(settings().max_examples // 8), 99, 265, 308, 383])
def test_equal_stretches_get_equal_records(tmp_path_factory, seed):
    """Two genomes are equal in their left halves, and drafts are cut from one at random."""
    sim = Simulator(seed)
    flanks = [sim.dna(1200) for _ in range(7)]
    sites = [hard_site(sim) for _ in range(6)]

    def genome(alleles):
        inner = (
            site[own] + flank for site, own, flank in zip(sites, alleles, flanks[1:], strict=True)
        )
        return flanks[0] + "".join(inner)

    reference, whole = genome([0] * 6), genome([1] * 6)
    haplotypes = {"whole": whole, "half": reverse_complement(genome([1, 1, 1, 2, 2, 2]))}
    drafts = {f"draft{number}": drafted(sim, whole) for number in range(3)}
    output = build_from(tmp_path_factory.mktemp("equal"), reference, haplotypes | drafts)

    assert disagreements(output, ["whole", *drafts]) == []
    middle = reference.index(flanks[3]) + len(flanks[3]) // 2
    assert all(own.start > middle for own in disagreements(output, haplotypes))


@pytest.fixture(scope="module")
def strains():
    paths = {name: RAGOUT / f"S.Aureus/references/{name}.fasta.gz" for name in ("COL", "N315")}
    return {name: next(iter(read_fasta(path).values())) for name, path in paths.items()}


@pytest.fixture(scope="module")
def clumping_factor(strains):
    """The gene clfA of two strains. Its serine-aspartate repeat starts near 5,000 in N315's."""
    return strains["COL"][877_643:888_600], strains["N315"][845_484:856_400]


def test_units_lost_from_a_real_tandem_repeat_are_no_snps(tmp_path, clumping_factor):
    reference, whole = clumping_factor
    collapsed = {
        f"lost{at}": whole[:at] + whole[at + length :]
        for at, length in [(5100, 36), (5290, 18), (5430, 72), (5600, 108)]
    }
    output = build_from(tmp_path, reference, {"whole": whole, **collapsed})
    distances = distance_table(output)["whole"]
    assert distances["reference"] > 20
    assert [distances[name] for name in collapsed] == [0] * len(collapsed)


def test_a_contig_broken_in_a_real_tandem_repeat_has_no_snps(tmp_path, clumping_factor):
    reference, whole = clumping_factor
    broken = {
        f"cut{at}": {"left": whole[: at + 60], "right": reverse_complement(whole[at:])}
        for at in range(5050, 5800, 130)
    }
    output = build_from(tmp_path, reference, {"whole": whole, **broken})
    assert {distance_table(output)["whole"][name] for name in broken} == {0}
    assert disagreements(output, ["whole", *broken]) == []


def test_a_contig_that_ends_in_a_phage_is_not_placed_on_its_relative(tmp_path):
    sim = Simulator(1)
    phage, left, middle, right = (sim.dna(length) for length in (9000, 12_000, 30_000, 12_000))
    whole = left + sim.diverged(phage, 60) + middle + right
    cuts = len(left) + 1500, len(left) + 7500
    draft = {"a": whole[: cuts[0]], "b": whole[slice(*cuts)], "c": whole[cuts[1] :]}
    output = build_from(tmp_path, left + middle + phage + right, {"whole": whole, "draft": draft})
    assert disagreements(output, ["whole", "draft"]) == []
    assert all(own.calls["draft"] != "1" for own in output.variants() if "SVLEN" not in own.info)


@pytest.mark.parametrize("distance", [1, 2, 5])
def test_a_deletion_beside_a_snp_is_one_record_whatever_else_its_carriers_have(tmp_path, distance):
    """As C4's retrovirus, which lies between two copies of the short site that it was put into."""
    sim = Simulator(distance)
    left, site, virus, right = sim.dna(9000), sim.dna(6), sim.dna(6361), sim.dna(9000)
    reference = left + site + virus + site + right
    without = apply_variants(left + site + right, [sim.snp(left, len(left) - distance)])
    others = [sim.snp(without, at) for at in (8950, 8975, 9020, 9040)]
    haplotypes = {f"s{n}": apply_variants(without, [snp]) for n, snp in enumerate(others)}
    haplotypes |= {"plain": without, "turned": reverse_complement(without)}
    variants = build_from(tmp_path, reference, haplotypes).variants()
    shared = [(own.info.get("SVLEN"), own.info["AC"]) for own in variants if own.info["AC"] != "1"]
    assert shared == [(None, "6"), ("-6367", "6")]


@pytest.mark.parametrize("copies", [[0], [1], [0, 1, 1], [0, 0, 1]], ids=str)
def test_a_copy_that_is_lost_or_gained_leaves_the_others_whole(tmp_path, copies):
    """As at C4: each module has a gene, and the modules differ only within it."""
    sim = Simulator(5)
    left, head, gene, tail, right = (sim.dna(n) for n in (8000, 1500, 6000, 2500, 8000))
    genes = [gene, apply_variants(gene, [sim.snp(gene, at) for at in range(2000, 4000, 250)])]

    def genome(chosen):
        return left + "".join(head + genes[own] + tail for own in chosen) + right

    output = build_from(tmp_path, genome([0, 1]), {"s": genome(copies)})
    bed = tmp_path / "genes.bed"
    bed.write_text("chr\t9500\t15500\t0\nchr\t19500\t25500\t1\n")
    lifted = tmp_path / "lifted.bed"
    assert call("lift", output.folder, bed, "--from", "reference", "--to", "s", "-o", lifted) == 0
    found = {
        int(name): genome(copies)[int(start) : int(end)]
        for _, start, end, name in map(str.split, lifted.read_text().splitlines())
    }
    assert found == {own: genes[own] for own in copies}


def test_a_gene_stays_whole_beside_a_haplotype_with_a_slightly_nearer_extra_copy(tmp_path):
    sim = Simulator(6)
    left, head, gene, tail, right = (sim.dna(n) for n in (8000, 1500, 9000, 2500, 8000))
    second = apply_variants(gene, [sim.snp(gene, at) for at in range(200, 9000, 300)])
    shared, private = [sim.snp(gene, at) for at in (3050, 5050, 7050)], sim.snp(gene, 6050)
    extra = apply_variants(gene, shared)
    single = apply_variants(gene, sorted([*shared, private]))

    def genome(*genes):
        return left + "".join(head + own + tail for own in genes) + right

    haplotypes = {"one": genome(single), "three": genome(gene, second, extra)}
    output = build_from(tmp_path, genome(gene, second), haplotypes)
    bed, lifted = tmp_path / "gene.bed", tmp_path / "lifted.bed"
    bed.write_text("chr\t9500\t18500\n")
    options = "--from", "reference", "--to", "one", "-o", lifted
    assert call("lift", output.folder, bed, *options) == 0
    assert lifted.read_text().split()[1:] == ["9500", "18500"]


@pytest.mark.parametrize("unit_length", [36, 231])
def test_a_unit_that_drafts_lose_at_different_places_is_no_snp(tmp_path, unit_length):
    """An assembler skips from one unit to the next wherever the two are equal for long enough."""
    sim = Simulator(unit_length)
    left, unit, right = sim.dna(3000), sim.dna(unit_length), sim.dna(3000)
    step = unit_length // 6
    second = apply_variants(unit, [sim.snp(unit, at) for at in range(3, unit_length, step)])
    whole = left + unit + second + right
    drafts = {
        f"d{cut}": left + unit[:cut] + second[cut:] + right for cut in range(0, 6 * step, 2 * step)
    }
    reference = apply_variants(whole, [sim.snp(whole, 3000 + at) for at in (1, unit_length + 5)])
    table = distance_table(build_from(tmp_path, reference, {"whole": whole, **drafts}))
    assert [table["whole"][name] for name in drafts] == [0, 0, 0]


def test_bases_of_a_lost_unit_are_no_snps_in_the_one_that_stays_but_a_new_base_is(tmp_path):
    sim = Simulator(9)
    left, unit, right = sim.dna(3000), sim.dna(300), sim.dna(3000)
    second = apply_variants(unit, [sim.snp(unit, at) for at in range(10, 300, 20)])
    mixed = unit[:100] + second[100:160] + unit[160:]
    mixed = apply_variants(mixed, [sim.snp(mixed, 220)])
    haplotypes = {"whole": left + unit + second + right, "draft": left + mixed + right}
    reference = left + unit + second + sim.diverged(second, 30) + right
    assert distance_table(build_from(tmp_path, reference, haplotypes))["whole"]["draft"] == 1


def test_an_allele_that_is_nearer_to_the_reference_has_no_snps_against_its_ancestor(tmp_path):
    sim = Simulator(10)
    left, unit, right = sim.dna(3000), sim.dna(240), sim.dna(3000)
    second = apply_variants(unit, [sim.snp(unit, at) for at in range(10, 240, 20)])
    haplotypes = {
        "whole": left + unit + second + right,
        "draft": left + unit[:140] + second[140:] + right,
    }
    reference = left + unit[:80] + second[80:] + right
    assert distance_table(build_from(tmp_path, reference, haplotypes))["whole"]["draft"] == 0


def test_two_duplications_that_overlap_stay_two_plain_insertions(tmp_path):
    reference = Simulator(11).dna(30_000)
    haplotypes = {
        "long": reference[:16_000] + reference[10_000:],
        "short": reference[:13_200] + reference[13_000:],
    }
    variants = build_from(tmp_path, reference, haplotypes).variants()
    assert [(len(own.ref), len(own.alts[0]) - 1) for own in variants] == [(1, 6000), (1, 200)]
