"""`haploom map`. Every record that a test sees has had its CIGAR replayed against its path."""

import re
import shutil

import pysam
import pytest

from gaf_checks import Gfa, Sequences, map_to, replay, write_gfa
from haploom.core.seals import SEAL_SIZE, sealed
from running import BIN, build_from, call, run
from sequencing import fragments, long_reads, paired_reads, read_fastq, with_errors, write_fastq
from simulate import Simulator, apply_variants, reverse_complement, write_fasta


@pytest.fixture(scope="module")
def contigs(example):
    return {
        f"{haplotype}#{name}": text
        for haplotype, sequences in example.haplotypes.items()
        for name, text in sequences.items()
    }


@pytest.fixture(scope="module")
def graph(built):
    return Gfa(built.folder / "graph.gfa.gz")


def mapped(folder, gfa, reads, *options):
    """Map reads, given by name, to a GFA file, and return the replayed records."""
    fastq = write_fastq(folder / "reads.fq", reads.items())
    return replay(map_to(gfa, fastq, options=options), Gfa(gfa), reads)


def test_exact_reads_get_one_path_that_spells_them_with_full_quality(
    built, graph, contigs, tmp_path
):
    reads = {n: t for n, t in fragments(Simulator(1), contigs, 2500, 4) if "N" not in t}
    records = replay(
        map_to(built.folder, write_fastq(tmp_path / "r.fq", reads.items())), graph, reads
    )
    assert {record.name: record.target for record in records} == reads
    assert [record.quality for record in records] == [60] * len(reads)


def test_whole_contigs_are_one_record_each_through_inversions_and_moves(
    built, graph, contigs, tmp_path
):
    whole = {name: text for name, text in contigs.items() if "N" not in text}
    records = replay(map_to(built.folder, write_fasta(tmp_path / "c.fa", whole)), graph, whole)
    assert [(record.name, record.target) for record in records] == list(whole.items())


def test_a_read_that_switches_haplotype_gets_its_exact_path(built, graph, example, tmp_path):
    parents = example.truth["alpha#1"]["chr2"], example.truth["beta#1"]["chr2"]
    # The read takes its variants from each parent in turn, 700 bases at a time.
    mosaic = [v for n, variants in enumerate(parents) for v in variants if v[0] // 700 % 2 == n]
    reads = {"mosaic": apply_variants(example.reference["chr2"], mosaic)}
    assert not any(
        reads["mosaic"][:5000] in sequences.get("chr2", "")
        for sequences in example.haplotypes.values()
    )
    (record,) = replay(map_to(built.folder, write_fasta(tmp_path / "r.fa", reads)), graph, reads)
    assert record.target == reads["mosaic"]


@pytest.mark.parametrize("which", ["full", "sv"])
def test_noisy_reads_find_their_place_in_both_coordinates(built, example, contigs, tmp_path, which):
    sources = {name: text for name, text in contigs.items() if name.startswith("alpha")}
    fastq = long_reads(tmp_path / "r.fq", Simulator(2), sources, 2, rate=0.13)
    reads = read_fastq(fastq)
    gfa = Gfa(built.folder / {"full": "graph.gfa.gz", "sv": "sv.rgfa.gz"}[which])
    records = replay(map_to(built.folder, fastq, options=["--graph", which]), gfa, reads)
    assert [record.name for record in records] == list(reads)
    for record in records:
        contig, start, end, _ = record.name.split(":")
        truth = sources[contig][int(start) : int(end)]
        words = {truth[at : at + 20] for at in range(0, len(truth) - 20, 20)}
        both = record.target + reverse_complement(record.target)
        assert sum(word in both for word in words) > 0.8 * len(words)
        assert record.quality == 60
        assert record.end - record.start > 0.97 * len(reads[record.name])

    gaf = map_to(built.folder, fastq, options=["--graph", which, "--coordinates", "stable"])
    stable = replay(gaf, Sequences(example.reference | contigs), reads)
    assert [record.target for record in stable] == [record.target for record in records]
    assert any(record.path in example.reference for record in stable) == (which == "sv")


def test_gaftools_reads_the_file(built, contigs, tmp_path):
    fastq = long_reads(tmp_path / "r.fq", Simulator(3), {"c": contigs["alpha#1#chr1"]}, 1)
    gaf = map_to(built.folder, fastq, options=["--graph", "sv"])
    said = run(BIN / "gaftools", "stat", gaf).stdout
    assert f"Total alignments: {len(read_fastq(fastq))}\n" in said
    rgfa = built.folder / "sv.rgfa.gz"
    theirs = run(BIN / "gaftools", "view", gaf, "-g", rgfa, "-f", "stable").stdout
    ours = map_to(
        built.folder, fastq, options=["--graph", "sv", "--coordinates", "stable"]
    ).read_text()
    assert [line.split("\t")[:12] for line in ours.splitlines()] == [
        line.split("\t")[:12] for line in theirs.splitlines()
    ]


def test_an_rgfa_with_a_cycle_an_inversion_and_alleles_of_one_length(tmp_path):
    sim = Simulator(4)
    a, loop, b, allele, c = (sim.dna(n) for n in (1500, 400, 1200, 600, 1500))
    other = (sim.diverged(allele, 25) + sim.dna(50))[:600]
    offsets = [0, 1500, 1900, 3100, 3700]
    segments = {}
    for name, text, offset in zip(
        ["a", "loop", "b", "allele", "c"], [a, loop, b, allele, c], offsets, strict=True
    ):
        segments[name] = f"{text}\tSN:Z:chr\tSO:i:{offset}\tSR:i:0"
    segments["other"] = f"{reverse_complement(other)}\tSN:Z:alt\tSO:i:77\tSR:i:1"
    links = [
        "a+ loop+",
        "loop+ loop+",
        "loop+ b+",
        "b+ allele+",
        "allele+ c+",
        "b+ other-",
        "other- c+",
    ]
    gfa = write_gfa(tmp_path / "g.gfa", segments, [*links, "loop+ b-", "b- allele+"])
    paths = [">a>loop>loop>loop>b<other>c", ">a>loop<b>allele>c", "<c>other<b<loop<a"]
    reads = {path: with_errors(sim, Gfa(gfa).spell(path), 0.1) for path in paths}
    assert [(record.path, record.quality) for record in mapped(tmp_path, gfa, reads)] == [
        (p, 60) for p in paths
    ]
    gaf = map_to(gfa, tmp_path / "reads.fq", options=["--coordinates", "stable"])
    assert (
        gaf.read_text().split("\t")[5]
        == ">chr:0-1900>chr:1500-1900>chr:1500-3100<alt:77-677>chr:3700-5200"
    )


def test_long_gaps_that_the_graph_lacks_stay_in_one_record_and_a_chimera_is_two(
    built, graph, example, tmp_path
):
    sim = Simulator(5)
    chr1, chr2 = example.reference["chr1"], example.reference["chr2"]
    reads = {
        "gaps": chr2[14_000:16_000] + sim.dna(700) + chr2[16_000:19_000] + chr2[20_500:24_000],
        "chimera": chr1[1000:4000] + reverse_complement(chr1[52_000:54_000]),
        "foreign": sim.dna(3000),
        "tiny": "ACGT",
        "empty": "",
    }
    gaps, *chimera = replay(
        map_to(built.folder, write_fastq(tmp_path / "r.fq", reads.items())), graph, reads
    )
    assert re.fullmatch(r"\d+=700I\d+=1500D\d+=", gaps.cigar)
    assert [(round(r.start, -2), round(r.end, -2)) for r in chimera] == [(0, 3000), (3000, 5000)]


def test_an_assemblers_overlaps_are_walked(tmp_path):
    text = Simulator(6).dna(3000)
    segments = {"x": text[:1060], "y": reverse_complement(text[1000:1160]), "z": text[1100:]}
    gfa = write_gfa(tmp_path / "g.gfa", segments, ["x+ y- 60", "y- z+ 60"])
    (record,) = mapped(tmp_path, gfa, {"read": text[500:2500]})
    assert (record.path, record.target, record.quality) == (">x<y>z", text[500:2500], 60)

    write_gfa(gfa, segments, ["x+ y- 60", "y- z+ 60"], ["P\tp\tx+,y-,z+\t*"])
    reads = {"read": text[500:2500], "turned": reverse_complement(text[500:2500])}
    gaf = map_to(
        gfa, write_fastq(tmp_path / "r.fq", reads.items()), options=["--coordinates", "stable"]
    )
    assert [(r.path, r.path_start) for r in replay(gaf, Sequences(p=text), reads)] == [
        ("p", 500)
    ] * 2


def test_parts_of_a_read_that_surject_to_one_alignment_are_one_record(tmp_path):
    text = Simulator(13).dna(1000)
    gfa = write_gfa(tmp_path / "g.gfa", {"a": text[:500], "b": text[500:]}, [], ["P\tp\ta+,b+\t*"])
    gaf = map_to(gfa, write_fastq(tmp_path / "r.fq", [("r", text)]), options=["--surject"])
    with pysam.AlignmentFile(str(gaf.with_suffix(".bam"))) as records:
        assert [record.cigarstring for record in records] == ["1000="]


def test_a_repeat_has_no_quality_unless_the_mate_decides(tmp_path):
    sim = Simulator(7)
    repeat = sim.dna(300)
    unique = [sim.dna(2000) for _ in range(30)]
    text = repeat.join(unique)
    gfa = write_gfa(tmp_path / "g.gfa", {"g": text}, [])
    start = 2300 * 17 + 2000  # Of the repeat's 18th copy.
    assert [record.quality for record in mapped(tmp_path, gfa, {"in": repeat[50:200]})] == [0]
    reads = {"p/1": text[start - 250 : start - 100], "p/2": reverse_complement(repeat[50:200])}
    files = [write_fastq(tmp_path / f"{n}.fq", [("p", reads[f"p/{n}"])]) for n in (1, 2)]
    first, second = replay(map_to(gfa, *files), Gfa(gfa), reads)
    assert (first.path_start, second.path_start) == (start - 250, len(text) - start - 200)
    assert min(first.quality, second.quality) == 60


def test_pairs_map_whole_and_threads_do_not_change_the_bytes(built, graph, contigs, tmp_path):
    sources = {name: text for name, text in contigs.items() if "N" not in text}
    files = paired_reads(tmp_path / "r", Simulator(8), sources, 5)
    reads = read_fastq(*files)
    gaf = map_to(built.folder, *files)
    records = replay(gaf, graph, reads)
    one_thread = gaf.read_bytes()
    assert sorted(record.name for record in records) == sorted(reads)
    assert sum(record.end - record.start == 100 for record in records) > 0.995 * len(reads)
    assert sum(record.quality == 60 for record in records) > 0.99 * len(reads)
    assert map_to(built.folder, *files, options=["-t", 3]).read_bytes() == one_thread


def surjected(built, tmp_path, *files):
    """Map to BAM, have samtools check each record's NM, and return the records."""
    bam = tmp_path / "out.bam"
    assert call("map", built.folder, *files, "-o", bam, "--surject", "--index", tmp_path / "i") == 0
    assert "different NM" not in run("samtools", "calmd", bam, built.indexed_reference()).stderr
    with pysam.AlignmentFile(str(bam)) as records:
        assert records.has_index()
        return list(records)


def test_surjected_pairs_lie_where_they_are_from(built, example, tmp_path):
    sim = Simulator(9)
    sources = {
        "chr2": example.reference["chr2"],
        "plasmid": example.unplaceable,
        "new": example.inserted,
    }
    files = paired_reads(tmp_path / "r", sim, sources, 4)
    records = surjected(built, tmp_path, *files)
    reads = read_fastq(*files)
    assert sorted(r.get_forward_sequence() for r in records) == sorted(reads.values())
    for record in records:
        name, start, end, _ = record.query_name.split(":")
        assert record.is_unmapped == record.mate_is_unmapped == (name != "chr2")
        if name == "chr2" and record.cigarstring == "100=" and record.template_length > 0:
            assert (record.reference_name, record.reference_start) == (name, int(start))
            assert (record.is_proper_pair, record.mate_is_reverse) == (True, True)
            assert abs(record.template_length - (int(end) - int(start))) <= 5


def test_a_surjected_contig_shows_its_variants_and_turns_at_an_inversion(built, example, tmp_path):
    contigs = {
        "plain": example.haplotypes["alpha#1"]["chr1"],
        "turning": example.haplotypes["beta#1"]["chr1"][24_000:40_000],
    }
    records = surjected(built, tmp_path, write_fasta(tmp_path / "c.fa", contigs))
    (plain,) = (record for record in records if record.query_name == "plain")
    snps = [v for v in example.truth["alpha#1"]["chr1"] if v[1] - v[0] == len(v[2]) == 1]
    assert (plain.reference_start, plain.reference_end) == (0, 60_000)
    assert "900I" in plain.cigarstring
    assert plain.get_cigar_stats()[0][pysam.CDIFF] == len(snps)
    turning = [record for record in records if record.query_name == "turning"]
    assert [record.is_reverse for record in turning] == [False, True, False]
    assert sum(not record.is_supplementary for record in turning) == 1
    assert abs(turning[1].reference_start - example.INVERSION[0]) < 10
    assert all(record.get_tag("SA").count(";") == 2 for record in turning)


def test_the_index_is_kept_used_again_and_made_anew_for_another_graph(tmp_path, capsys):
    sim = Simulator(10)
    texts = sim.dna(2000), sim.dna(2000)
    fastq = write_fastq(tmp_path / "r.fq", enumerate(texts))
    index = tmp_path / "g.gfa.hli"
    for number, is_made in (0, True), (0, False), (1, True):
        gfa = write_gfa(tmp_path / "g.gfa", {"s": texts[number]}, [])
        assert call("map", gfa, fastq, "-o", tmp_path / "x.gaf") == 0
        assert ("Index graph" in capsys.readouterr().err, index.exists()) == (is_made, True)
        assert (tmp_path / "x.gaf").read_text().startswith(f"{number}\t")
    later = index.read_bytes().replace(b'"format_version": 1', b'"format_version": 9')
    index.write_bytes(sealed(later[:-SEAL_SIZE]))
    assert call("map", gfa, fastq, "-o", tmp_path / "x.gaf") == 1
    assert "format version 9, and this Haploom knows 1. Upgrade" in capsys.readouterr().err


def test_the_index_follows_distinct_sequence_and_not_the_haplotypes(tmp_path):
    sim = Simulator(11)
    reference = sim.dna(30_000)
    pool = sim.small_variants(reference, 200)
    fastq = write_fastq(tmp_path / "r.fq", [("r", reference)])
    sizes = []
    for count in 4, 40:
        haplotypes = {
            f"h{n}": apply_variants(reference, [v for v in pool if sim.below(2)])
            for n in range(count)
        }
        map_to(build_from(tmp_path / str(count), reference, haplotypes).folder, fastq)
        sizes.append((tmp_path / "index").stat().st_size)
    assert sizes[1] < 1.05 * sizes[0]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["-o", "r.fq"], 2, "r.fq: this is an input"),
        (["-o", "x.cram"], 2, "it has no reference"),
        (["-o", "x.bam", "--surject"], 2, "it has no reference"),
        (["-o", "x.gaf", "--coordinates", "stable"], 2, "no stable coordinates"),
        (["-o", "x.gaf", "--reference-name", "x"], 2, "no such sample or path"),
        (["-o", "x.gaf", "--index", "notes"], 1, "notes: this is not a whole mapping index"),
        (["cut.fq", "-o", "x.gaf"], 1, "cut.fq: line 1 starts a record that is cut short"),
    ],
)
def test_a_refused_call_names_the_cause_and_leaves_no_output(
    tmp_path, monkeypatch, capsys, options, status, message
):
    monkeypatch.chdir(tmp_path)
    text = Simulator(12).dna(500)
    gfa = write_gfa(tmp_path / "g.gfa", {"s": text}, [])
    fastq = write_fastq(tmp_path / "r.fq", [("r", text)])
    (tmp_path / "cut.fq").write_text(f"@r\n{text}\n")
    shutil.copy(fastq, tmp_path / "notes")
    assert call("map", gfa, fastq, *options) == status
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("*x.*"))
    assert fastq.read_bytes() == (tmp_path / "notes").read_bytes()
