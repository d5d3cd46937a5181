"""Variants inside insertions and plasmids: exported, called from reads, and named by --region."""

import gzip
from itertools import islice

import pytest

from calling import genotyped
from nested_checks import Nested, read_sequences
from real_genomes import BEE_VIRUS, ILLUMINA_READS, KLEBSIELLA, read_fasta
from running import ROOT, build_from, call, run
from sequencing import paired_reads
from simulate import Simulator, apply_variants, reverse_complement

SIM = Simulator(1)
REFERENCE, INSERTION, PLASMID, MOBILE = SIM.dna(12_000), SIM.dna(2000), SIM.dna(6000), SIM.dna(900)
OTHER_PLASMID = SIM.dna(2500) + MOBILE + SIM.dna(2500)
PLASMID = PLASMID[:3000] + MOBILE + PLASMID[3000:]
IN_INSERTION, IN_PLASMID = SIM.snp(INSERTION, 700), SIM.snp(PLASMID, 1500)


def with_insertion(*variants):
    return REFERENCE[:5000] + apply_variants(INSERTION, variants) + REFERENCE[5000:]


def rotated(text):
    return reverse_complement(text[2000:] + text[:2000])


GENOMES = {
    "a": {"c": with_insertion(), "p": PLASMID},
    "b": {
        "c": with_insertion(),
        "p": rotated(apply_variants(PLASMID, [IN_PLASMID, (5000, 5003, "")])),
    },
    "c": {"c": with_insertion(IN_INSERTION, (1200, 1300, "")), "q": OTHER_PLASMID},
    "d": {"c": apply_variants(REFERENCE, [SIM.snp(REFERENCE, 100)])},
}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return build_from(tmp_path_factory.mktemp("nested"), REFERENCE, GENOMES)


def exported(folder, vcf, *options):
    assert call("export", folder, "--format", "nested-vcf", "-o", vcf, *options) == 0
    return checked(vcf)


def checked(vcf):
    nested = Nested(vcf)
    run("bcftools", "norm", "-c", "e", "-f", nested.fasta, vcf)
    return nested


def by_contig(genomes):
    return {
        f"{name}#1#{contig}": text for name, own in genomes.items() for contig, text in own.items()
    }


def calls_of(record):
    return "".join(record[-1].values())


def test_a_shared_insertion_is_one_record_and_its_variants_lie_on_its_own_contig(small, tmp_path):
    nested = exported(small.folder, tmp_path / "n.vcf.gz")
    _, insertion = nested.records["chr"]
    assert (len(insertion[2]), calls_of(insertion)) == (2001, "1110")
    snp, deletion = nested.records[insertion[3]["NESTED"]]
    assert snp[0] + insertion[0] == 5700
    assert (snp[2], calls_of(snp), deletion[3]["SVLEN"]) == (IN_INSERTION[2], "001.", "-100")
    run("bcftools", "view", "-r", insertion[3]["NESTED"], tmp_path / "n.vcf.gz")


def test_a_plasmid_is_one_contig_however_it_is_turned_and_whatever_element_it_shares(
    small, tmp_path
):
    nested = exported(small.folder, tmp_path / "n.vcf")
    assert [name for name in nested.sequences if "#" in name] == ["a#1#p", "c#1#q"]
    snp, deletion = nested.records["a#1#p"]
    assert (snp[:3], calls_of(snp)) == ((1500, PLASMID[1500], IN_PLASMID[2]), "01..")
    assert len(deletion[1]) - len(deletion[2]) == 3
    assert nested.contigs() == by_contig(GENOMES)


def test_samples_and_a_region_choose_a_part(small, tmp_path):
    nested = exported(small.folder, tmp_path / "n.vcf", "--samples", "b,c")
    assert nested.contigs() == by_contig({name: GENOMES[name] for name in "bc"})
    nested = exported(small.folder, tmp_path / "n.vcf", "--region", "chr:4000-6000")
    assert [len(own) for own in nested.records.values()] == [1, 2]
    assert call("export", small.folder, "--format", "nested-vcf", "-o", "-") == 2


@pytest.mark.parametrize("seed", range(4))
def test_both_levels_spell_hard_genomes(tmp_path, seed):
    """They have insertions with ragged ends, second copies, and variants over the reference's N."""
    sim = Simulator(seed)
    true, insertion, plasmid = sim.dna(20_000), sim.dna(1500), sim.dna(5000)
    reference = apply_variants(true, [(3000, 3001, "N"), (9000, 9100, "N" * 60)])
    genomes = {}
    for name in "abcde":
        start, end = 6000 + sim.below(3) * 7, 6020 + sim.below(3) * 9
        changes = [(start, end, sim.diverged(insertion, 200)), (2500, 3500 + sim.below(2), "")]
        text = sim.diverged(apply_variants(true, changes[: 1 + sim.below(2)]), 300)
        own_plasmid = sim.diverged(plasmid[: 3000 + sim.below(2000)], 100) + sim.dna(sim.below(900))
        genomes[name] = {"c": text, "p": rotated(own_plasmid) if sim.below(2) else own_plasmid}
        if sim.below(2):
            genomes[name] |= {
                "again": sim.diverged(text[11_000:16_000], 400),
                "p2": sim.diverged(plasmid, 500),
            }
    nested = exported(build_from(tmp_path, reference, genomes).folder, tmp_path / "n.vcf")
    assert nested.contigs() == by_contig(genomes)
    (record,) = (
        own for own in nested.records["chr"] if 5900 < own[0] < 6100 and len(own[2]) > 1000
    )
    assert calls_of(record) == "11111"


def test_both_levels_spell_real_plasmids(tmp_path):
    genomes = {}
    for name in "Klebs_HS11286", "MGH78578":
        (_, chromosome), *plasmids = read_fasta(KLEBSIELLA / f"{name}.fna.xz").items()
        genomes[name] = dict(plasmids) | {"start": chromosome[:20_000]}
    out = build_from(tmp_path, genomes["MGH78578"]["start"], genomes)
    nested = exported(out.folder, tmp_path / "n.vcf")
    assert nested.contigs() == by_contig(genomes)
    assert nested.sequences["Klebs_HS11286#1#CP003225.1"] == genomes["Klebs_HS11286"]["CP003225.1"]


@pytest.mark.parametrize("stored", ["1", "2", "2-compact"])
def test_folders_of_earlier_formats_are_spelled(stored, tmp_path):
    (folder,) = {path.parent for path in (ROOT / "tests/stored" / stored).rglob("ledger.tsv")}
    assert call("export", folder, "--format", "fasta", "-o", tmp_path / "true.fa") == 0
    true, spelled = (
        read_sequences(tmp_path / "true.fa"),
        exported(folder, tmp_path / "n.vcf").contigs(),
    )
    for name, text in true.items():
        pairs = zip(text.rstrip("N"), spelled[name], strict=True)
        assert all(base in (other, "N") for base, other in pairs), name


def test_reads_give_the_plasmid_and_the_known_and_new_variants_on_both_kinds_of_contig(
    small, tmp_path
):
    new_in_insertion, new_in_plasmid = SIM.snp(INSERTION, 1500), SIM.snp(PLASMID, 4500)
    strain = {
        "c": with_insertion(IN_INSERTION, new_in_insertion),
        "p": apply_variants(PLASMID, [IN_PLASMID, new_in_plasmid]),
    }
    reads = paired_reads(tmp_path / "r", Simulator(2), strain, 30)
    plain = genotyped(small, tmp_path / "plain.vcf", "--reads", *reads, "--ploidy", 1)
    vcf = genotyped(small, tmp_path / "s.vcf", "--reads", *reads, "--ploidy", 1, "--nested")
    assert vcf.read_bytes() == plain.read_bytes()
    called, known = (
        checked(tmp_path / "s.nested.vcf.gz"),
        exported(small.folder, tmp_path / "n.vcf"),
    )
    insertion, plasmid = called.sequences
    assert called.sequences.items() <= known.sequences.items()
    assert {cells[0] for cells in called.bed} == {plasmid} == {"a#1#p"}
    assert [calls_of(own) for own in called.records[plasmid]] == ["1", "1", "0"]
    assert called.spell("s#1", plasmid) == strain["p"]
    assert [calls_of(own) for own in called.records[insertion]] == ["1", "0", "1"]
    assert called.spell("s#1", insertion) in strain["c"]


def test_real_reads_give_a_virus_and_where_it_differs_from_the_known_one(tmp_path):
    (virus,) = read_fasta(BEE_VIRUS).values()
    sim = Simulator(3)
    planted = [sim.snp(virus, at) for at in range(1000, 9500, 500)]
    known = {"k": {"c": REFERENCE, "virus": apply_variants(virus, planted), "p": PLASMID}}
    out = build_from(tmp_path, REFERENCE, known)
    reads = tmp_path / "r.fq"
    with gzip.open(ILLUMINA_READS) as file:
        reads.write_bytes(b"".join(islice(file, 4 * 20_000)))
    genotyped(out, tmp_path / "s.vcf", "--reads", reads, "--ploidy", 1, "--nested")
    called = checked(tmp_path / "s.nested.vcf.gz")
    assert list(called.sequences) == ["k#1#virus"]
    found = {(at, alt) for at, _, alt, *_ in called.records["k#1#virus"]}
    # The reads leave one of the sites undecided.
    assert len({(at, virus[at]) for at, *_ in planted} & found) >= len(planted) - 1


def test_a_region_that_the_reference_lacks_is_exported_and_drawn(small, tmp_path, capsys):
    maf = small.export("maf", "--region", "a#1#p:1401-1600").read_text()
    rows = {cells[1]: cells[2:] for cells in map(str.split, maf.splitlines()) if cells[:1] == ["s"]}
    assert list(rows) == ["region#0#p", "a#1#p", "b#1#p"]
    start, size, strand, length, text = rows["b#1#p"]
    assert (size, strand, int(length)) == ("200", "-", len(GENOMES["b"]["p"]))
    assert text == reverse_complement(GENOMES["b"]["p"])[int(start) :][:200]
    assert text == apply_variants(PLASMID, [IN_PLASMID])[1400:1600]

    # The element is on both plasmids, and a nested contig's name counts from its own start.
    fasta = read_sequences(small.export("fasta", "--region", "a#1#p_2001_6000:1001-1900"))
    assert (len(fasta), set(fasta.values())) == (3, {MOBILE})
    (insertion,) = (
        own for own in exported(small.folder, tmp_path / "n.vcf").sequences if "_ins" in own
    )
    distances = small.export("distances", "--region", insertion, "--samples", "b,c,d").read_text()
    assert distances == "genome\tb\tc\nb\t0\t1\nc\t1\t0\n"
    assert call("view", small.folder, "--region", "c#1#q", "-o", tmp_path / "q.svg") == 0
    for options in ["chr_77_ins"], ["a#1#p", "--samples", "d"], ["a#1#p:9000-9100"]:
        assert call("view", small.folder, "-o", tmp_path / "x.svg", "--region", *options) == 2
        assert f"--region {options[0]}: " in capsys.readouterr().err


@pytest.mark.parametrize("interval", ["1501-1520", "1480-1501", "1501-1501"])
def test_a_variant_at_the_edge_of_a_short_region_counts(small, interval):
    distances = small.export("distances", "--region", f"a#1#p:{interval}").read_text()
    assert distances == "genome\ta\tb\na\t0\t1\nb\t1\t0\n"


def test_every_nested_contig_is_a_region_whatever_marks_its_name_has(tmp_path):
    out = build_from(tmp_path, REFERENCE, {"x,1 (a)": {"c": REFERENCE, "p:1-900": MOBILE}})
    _, name = exported(out.folder, tmp_path / "n.vcf").sequences
    fasta = out.export("fasta", "--region", f"{name}:11-110")
    assert list(read_sequences(fasta).values()) == [MOBILE[10:110]]
