"""The bundled example, against what the simulator put into it and through other people's tools."""

from collections import defaultdict

import pytest

from running import DATA, padded, run
from simulate import apply_variants, reverse_complement

KINDS = ["simple", "universal"]


@pytest.fixture(params=["built", "built_as_in_the_paper"])
def output(request):
    return request.getfixturevalue(request.param)


def test_the_bundled_files_are_what_the_simulator_makes(example, tmp_path):
    example.write(tmp_path)
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {
        p.name: p.read_text() for p in DATA.iterdir()
    }


def test_rows_are_the_contig_pieces_that_their_tags_name_and_no_base_is_used_twice(output, example):
    used = defaultdict(list)
    for row in output.rows():
        haplotype, contig, offset = (row.get_tag(tag) for tag in ("RG", "ct", "co"))
        piece = example.haplotypes[haplotype][contig][offset : offset + row.query_length]
        assert row.query_sequence == (reverse_complement(piece) if row.is_reverse else piece)
        used[haplotype, contig] += range(offset, offset + len(piece))
    assert all(len(set(bases)) == len(bases) for bases in used.values())


def test_every_row_that_spans_an_insertion_block_gives_it_one_width(output):
    rows = [(row, padded(row)) for row in output.rows()]
    inserted = {(r.reference_id, c) for r, columns in rows for c in columns if c[1] is not None}
    assert len(inserted) > 1000
    for row, columns in rows:
        for sequence, column in inserted:
            if sequence == row.reference_id and row.reference_start < column[0] < row.reference_end:
                assert column in columns


@pytest.mark.parametrize("kind", KINDS)
def test_bcftools_accepts_the_vcf_and_spells_a_haplotype_from_it(output, example, kind):
    vcf, fasta = output.folder / f"{kind}.vcf.gz", output.indexed_reference()
    checked = run("bcftools", "norm", "--check-ref", "e", "-f", fasta, vcf)
    assert "[W::" not in checked.stderr
    spelled = run("bcftools", "consensus", "-f", fasta, "-s", "alpha", "-H", 1, vcf).stdout
    records = (record.split("\n") for record in spelled.split(">")[1:])
    assert {name: "".join(lines) for name, *lines in records} == example.haplotypes["alpha#1"]


@pytest.mark.parametrize("kind", KINDS)
def test_counts_are_those_that_bcftools_computes(built, kind):
    vcf, query = built.folder / f"{kind}.vcf.gz", ("bcftools", "query", "-f", "%AC %AN %AF\n")
    refilled = run("bcftools", "+fill-tags", vcf, "--", "-t", "AC,AN,AF").stdout
    assert run(*query, input=refilled).stdout == run(*query, vcf).stdout


def test_samtools_and_bcftools_find_a_region_through_the_indexes(built):
    fasta, cram = built.indexed_reference(), built.folder / "msa.cram"
    assert cram.read_bytes()[:6] == b"CRAM\x03\x00"
    assert run("samtools", "view", "-c", "-T", fasta, cram, "chr2:100-200").stdout == "4\n"
    lines = run("bcftools", "view", "-H", built.folder / "simple.vcf.gz", "chrM").stdout
    assert len(lines.splitlines()) == sum(v.chrom == "chrM" for v in built.variants()) > 10


def test_bcftools_finds_nothing_to_left_align(built):
    vcf = built.folder / "simple.vcf.gz"
    report = run("bcftools", "norm", "-f", built.indexed_reference(), vcf).stderr
    assert f"\t{len(built.variants())}/0/0/0" in report


def test_the_small_variants_are_the_simulated_ones(built, example):
    small = [v for v in built.variants() if max(len(v.ref), len(v.alts[0])) < 20]
    for haplotype, contigs in example.haplotypes.items():
        for chrom, text in example.reference.items():
            own = [v for v in small if v.chrom == chrom and v.allele(haplotype) == v.alts[0]]
            truth = example.truth[haplotype][chrom] if chrom != "chrM" or chrom in contigs else []
            assert len(own) == len(truth)
            called = [(v.start, v.end, v.alts[0]) for v in own]
            assert apply_variants(text, called) == apply_variants(text, truth)


def test_the_structural_variants_are_tagged(built):
    tagged = [v for v in built.variants() if "SVTYPE" in v.info]
    assert [(v.info["SVTYPE"], v.info["SVLEN"], *v.calls.values()) for v in tagged] == [
        ("INS", "900", "1|0", "0", "0"),
        ("INS", "1016", "0|1", "0", "0"),
        ("INS", "72", "1|0", "0", "0"),
        ("INS", "120", "0|0", "0", "1"),
        ("DEL", "-1200", "0|0", "1", "0"),
    ]


def test_near_equal_insertions_share_their_columns(built, example):
    first, second = (padded(built.rows(name)[0]) for name in ("alpha#1", "alpha#2"))
    block = [c for c in first if c[1] is not None and abs(c[0] - example.NESTED_INSERTION) < 10]
    assert len(block) == 900 + 120
    assert sum(first[column] == second[column] for column in block) == 900 - 1 - 4


def placed(output, haplotype, contig):
    """The rows of a contig in its own order, with positions to the nearest hundred."""
    rows = sorted(output.rows(haplotype), key=lambda row: row.get_tag("co"))
    return [
        (r.reference_name, round(r.reference_start, -2), round(r.reference_end, -2), r.is_reverse)
        for r in rows
        if r.get_tag("ct") == contig
    ]


def test_an_inversion_and_a_gap_of_n_split_a_contig(built):
    assert placed(built, "beta#1", "chr1") == [
        ("chr1", 0, 30_000, False),
        ("chr1", 30_000, 34_000, True),
        ("chr1", 34_000, 42_000, False),
        ("chr1", 42_300, 60_000, False),
    ]


def test_a_translocation_is_placed_at_its_source(built):
    assert placed(built, "gamma#1", "chr1")[1] == ("chr2", 10_000, 13_000, False)
    assert [row[1:3] for row in placed(built, "gamma#1", "chr2")] == [(0, 10_000), (13_000, 25_000)]


def test_a_reversed_contig_and_one_across_the_origin_are_placed(built):
    assert placed(built, "beta#1", "chr2") == [("chr2", 0, 25_000, True)]
    assert placed(built, "beta#1", "chrM") == [
        ("chrM", 2500, 6000, False),
        ("chrM", 0, 2500, False),
    ]


def test_the_paper_keeps_only_the_best_chain(built_as_in_the_paper):
    assert placed(built_as_in_the_paper, "beta#1", "chrM") == [("chrM", 2500, 6000, False)]


@pytest.mark.parametrize("kind", KINDS)
def test_what_a_haplotype_does_not_cover_is_missing(output, kind):
    variants = output.variants(kind)
    assert {v.allele("gamma#1") for v in variants if v.chrom == "chrM"} == {None}
    assert all(v.allele("alpha#1") for v in variants if v.chrom == "chrM")


def test_the_summary_accounts_for_every_base(built, example):
    for figures in built.summary["haplotypes"]:
        name = f"{figures['sample']}#{figures['haplotype']}"
        assert figures["bases"] == sum(map(len, example.haplotypes[name].values()))
        assert figures["placed_bases"] == sum(row.query_length for row in built.rows(name))
        assert figures["gap_bases"] == (300 if name == "beta#1" else 0)
        assert round(figures["unplaced_bases"], -2) == 3000 * (
            "plasmid" in example.haplotypes[name]
        )
    assert built.summary["simple"]["records"] == len(built.variants())
