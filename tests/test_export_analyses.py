"""The exports for other analyses: structural variants, the core alignment and PanGenie's panel."""

import gzip
import io
from itertools import product

import pysam
import pytest
from Bio import Phylo, SeqIO

from running import build_from, call, run
from simulate import Simulator, apply_variants, reverse_complement


def test_sv_vcf_has_each_type_once_with_its_genotypes(tmp_path):
    sim = Simulator(131)
    ref, other, inserted = sim.dna(40_000), sim.dna(10_000), sim.dna(400)
    shared = [
        (6000, 6800, ""),
        (10_600, 10_600, apply_variants(ref[10_000:10_600], [sim.snp(ref[10_000:], 300)])),
        (15_000, 18_000, reverse_complement(ref[15_000:18_000])),
        (20_000, 20_060, reverse_complement(ref[20_000:20_060])),
    ]
    first = apply_variants(ref, [(3000, 3000, inserted), *shared])
    second = apply_variants(ref, [(3000, 3000, apply_variants(inserted, [sim.snp(inserted, 99)]))])
    haplotypes = {
        "s#1#a": reverse_complement(first),
        "s#2#a": second[:30_400] + other[4000:],
        "t#1#a": ref[:12_000],
    }
    built = build_from(tmp_path, {"chr": ref, "other": other}, {"all": haplotypes})
    vcf = tmp_path / "sv.vcf.gz"
    assert call("export", built.folder, "--format", "sv-vcf", "-o", vcf) == 0
    run("bcftools", "norm", "--check-ref", "e", "-f", built.indexed_reference(), vcf)
    query = r"%CHROM %SVTYPE %POS %SVLEN[ %GT]\n"
    found = map(
        str.split, run("bcftools", "query", "-r", "chr,other", "-f", query, vcf).stdout.splitlines()
    )
    expected = [
        ("chr", "INS", 3000, "400", "1|1", "0"),
        ("chr", "DEL", 6000, "-800", "1|0", "0"),
        ("chr", "DUP", 10_000, "600", "1|0", "0"),
        ("chr", "INV", 15_000, "3000", "1|0", "."),
        ("chr", "INV", 20_000, "60", "1|0", "."),
        ("chr", "BND", 30_000, ".", ".|1", "."),
        ("other", "BND", 4001, ".", ".|1", "."),
    ]
    for cells, (chrom, kind, position, length, *calls) in zip(found, expected, strict=True):
        assert (cells[:2], cells[4:]) == ([chrom, kind], calls)
        assert abs(int(cells[2]) - position) < 5
        assert cells[3] == length or (kind == "INV" and abs(int(cells[3]) - int(length)) < 10)
    with pysam.VariantFile(str(vcf)) as file:
        *_, one, mate = file
    assert (one.alts, one.info["MATEID"]) == ((f"{one.ref}[other:{mate.pos}[",), (mate.id,))
    assert mate.alts == (f"]chr:{one.pos}]{mate.ref}",)
    only = built.export("sv-vcf", "--samples", "s#2", "--region", "chr:1-20000").read_text()
    assert [line.split("\t")[9:] for line in only.splitlines()[-2:]] == [["s"], ["1"]]


@pytest.fixture(scope="module")
def clades(tmp_path_factory):
    """Two pairs of strains. Returns the build, and each one's letters at the reference's bases."""
    sim = Simulator(132)
    ref = sim.dna(8000)
    places = iter(range(100, 7900, 130))
    rows = {"reference": ref}
    for pair in "ab", "cd":
        ancestor = apply_variants(ref, [sim.snp(ref, next(places)) for _ in range(15)])
        for name in pair:
            rows[name] = apply_variants(ancestor, [sim.snp(ref, next(places)) for _ in range(5)])
    rows["a"] = apply_variants(rows["a"], [(0, 1000, "-" * 1000), (5000, 5003, "NNN")])
    haplotypes = {name: rows[name].replace("-", "") for name in "abcd"}
    haplotypes["b"] = reverse_complement(apply_variants(rows["b"], [(7000, 7000, sim.dna(200))]))
    return build_from(tmp_path_factory.mktemp("clades"), ref, haplotypes), rows


@pytest.mark.parametrize(
    ("options", "names", "needed"),
    [
        ([], ["reference", *"abcd"], 5),
        (["--core-share", 0.8], ["reference", *"abcd"], 4),
        (["--samples", "d,b", "--samples", "c"], "bcd", 3),
    ],
)
def test_core_and_distances_are_those_of_the_true_columns(clades, options, names, needed):
    built, rows = clades
    columns = zip(*(rows[name] for name in names), strict=True)
    core = [own for own in columns if sum(base in "ACGT" for base in own) >= needed]
    text = built.export("core", *options).read_text()
    found = {record.id: str(record.seq) for record in SeqIO.parse(io.StringIO(text), "fasta")}
    assert found == dict(zip(names, map("".join, zip(*core, strict=True)), strict=True))
    header, *table = map(str.split, built.export("distances", *options).read_text().splitlines())
    assert header[1:] == [row[0] for row in table] == list(names)
    for first, second in product(range(len(names)), repeat=2):
        pairs = ({own[first], own[second]} for own in core)
        assert int(table[first][second + 1]) == sum(len(p) == 2 and p < set("ACGT") for p in pairs)


def test_a_tree_builder_finds_the_clades_in_the_core(clades):
    built, _ = clades
    tree = Phylo.read(io.StringIO(run("fasttree", "-nt", built.export("core")).stdout), "newick")
    tree.root_with_outgroup("reference")
    for pair in "ab", "cd":
        assert {leaf.name for leaf in tree.common_ancestor(*pair).get_terminals()} == set(pair)


def test_the_ids_of_each_pangenie_allele_name_variants_that_spell_it(tmp_path):
    sim = Simulator(134)
    ref = sim.dna(6000)
    haplotypes = {name: sim.diverged(ref, 100) for name in "ab"} | {"c": ref[:1000] + ref[4000:]}
    built = build_from(tmp_path, {"chr:1": ref}, haplotypes)
    path = built.export("pangenie")
    biallelic = path.with_name(f"{path.name}.biallelic.vcf.gz")
    run("bcftools", "norm", "--check-ref", "e", "-f", built.indexed_reference(), biallelic)
    with pysam.VariantFile(str(biallelic)) as file:
        variants = {record.info["ID"][0]: record for record in file}
    assert len(variants) == gzip.decompress(biallelic.read_bytes()).count(b"\nchr")
    with pysam.VariantFile(str(path)) as file:
        records = list(file)
    assert any(":" in ids for record in records for ids in record.info["ID"])
    for record in records:
        for number, (alt, ids) in enumerate(zip(record.alts, record.info["ID"], strict=True), 1):
            own = [variants[name] for name in ids.split(":")]
            changes = [(v.start - record.start, v.stop - record.start, v.alts[0]) for v in own]
            assert apply_variants(record.ref, changes) == alt
            for variant, sample, side in product(own, record.samples, (0, 1)):
                if record.samples[sample]["GT"][side] == number:
                    assert variant.samples[sample]["GT"][side] == 1


def test_pangenie_gets_a_polyploid_as_several_samples(tmp_path):
    sim = Simulator(133)
    ref = sim.dna(2000)
    haplotypes = {f"s#{n}#c": apply_variants(ref, [sim.snp(ref, 500 * n)]) for n in (1, 2, 3)}
    built = build_from(tmp_path, ref, {"all": haplotypes})
    cells = [
        line.split("\t")[9:] for line in built.export("pangenie").read_text().splitlines()[-4:]
    ]
    assert cells == [["s#1+2", "s#3"], ["1|0", "0|0"], ["0|1", "0|0"], ["0|0", "1|1"]]


def test_a_genome_without_core_columns_is_named_and_has_no_distance(tmp_path, capsys):
    sim = Simulator(135)
    ref = sim.dna(2000)
    built = build_from(
        tmp_path, ref, {"a": apply_variants(ref, [sim.snp(ref, 900)]), "u": sim.dna(900)}
    )
    assert call("export", built.folder, "--format", "distances", "-o", tmp_path / "x") == 1
    assert "u has a base at only 0 of 2,000" in capsys.readouterr().err
    table = built.export("distances", "--core-share", 0.5).read_text().splitlines()
    assert table[1:] == ["reference\t0\t1\tNA", "a\t1\t0\tNA", "u\tNA\tNA\tNA"]
