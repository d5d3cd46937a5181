"""`haploom lift` keeps features whole, by the rules of GFF3, GTF and BED."""

import re

import pytest

import haploom
from running import build_from, call, run
from simulate import Simulator, reverse_complement

SIM = Simulator(245)


def coding(codons):
    usable = (
        own
        for own in re.findall("...", SIM.dna(4 * 3 * codons))
        if own not in ("TAA", "TAG", "TGA")
    )
    return "ATG" + "".join(list(usable)[: codons - 2]) + "TAA"


# A gene with the coding exons 2001-2301, 4001-4200 and 6701-7000.
CDS = coding(267)
EXONS = [(2001, 2301), (4001, 4200), (6701, 7000)]
REFERENCE = (
    SIM.dna(2000)
    + CDS[:301]
    + SIM.dna(1699)
    + CDS[301:501]
    + SIM.dna(2500)
    + CDS[501:]
    + SIM.dna(3000)
)


def changed(start, end, new):
    return REFERENCE[:start] + new + REFERENCE[end:]


TARGETS = {
    "shifted": changed(500, 500, SIM.dna(30)),
    "turned": reverse_complement(REFERENCE),
    "inverted": changed(3500, 4700, reverse_complement(REFERENCE[3500:4700])),
    "broken": {"l": REFERENCE[:5000], "r": REFERENCE[5000:]},
    "rotated": REFERENCE[4100:] + REFERENCE[:4100],
    "intron_cut": REFERENCE[5000:] + REFERENCE[:5000],
    "long_intron": changed(5000, 5000, SIM.dna(9000)),
    "no_first": changed(1800, 2500, ""),
    "frameshift": changed(2150, 2151, ""),
    "stop": changed(2150, 2153, "TGA"),
    "no_start": changed(2000, 2001, "C"),
    "in_frame": changed(2150, 2156, ""),
    "unknown": changed(2150, 2151, "N"),
    "pansn": {"P#pat#run/1": REFERENCE},
}


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    return build_from(tmp_path_factory.mktemp("lift"), REFERENCE, TARGETS)


def gff(*rows):
    return "##gff-version 3\n" + "".join(
        f"chr\tx\t{kind}\t{first}\t{last}\t.\t+\t{phase}\t{attributes}\n"
        for kind, first, last, phase, attributes in rows
    )


def transcript(name, exons=EXONS):
    rows = [("mRNA", exons[0][0], exons[-1][1], ".", f"ID={name};Parent=g")]
    done = 0
    for first, last in exons:
        rows.append(("CDS", first, last, -done % 3, f"ID=c{name};Parent={name}"))
        done += last + 1 - first
    return rows


GENE = ("gene", 2001, 7000, ".", "ID=g")
GFF3 = gff(GENE, *transcript("t"))
GTF = re.sub(
    r"ID=.*", 'gene_id "g"; transcript_id "t"; note "a; b";', gff(*transcript("t")[1:])
).partition("\n")[2]
BED12 = "chr\t2000\t7000\tt\t0\t+\t2000\t7000\t0\t3\t301,200,300\t0,2000,4700\n"


@pytest.fixture
def lift(graph, tmp_path):
    def lift(text, target, *options, source="reference"):
        """Return the cells of the lifted lines, and the reasons of the others."""
        (tmp_path / "in").write_bytes(text if isinstance(text, bytes) else text.encode())
        names = "--from", source, "--to", target
        assert (
            call("lift", graph.folder, tmp_path / "in", *names, "-o", tmp_path / "out", *options)
            == 0
        )
        lifted = (tmp_path / "out").read_text()
        if lifted.startswith("##gff-version 3"):
            run("gt", "gff3validator", tmp_path / "out")
        reasons = re.findall(r"(?m)^#(\w+):", (tmp_path / "out.unlifted").read_text())
        return [line.split("\t") for line in lifted.splitlines() if line[0] != "#"], reasons

    return lift


def spelled_cds(rows, target):
    text = TARGETS[target] * 2
    lines = sorted((row for row in rows if row[2] == "CDS"), key=lambda row: int(row[3]))
    bases = "".join(text[int(row[3]) - 1 : int(row[4])] for row in lines)
    return reverse_complement(bases) if lines[0][6] == "-" else bases


@pytest.mark.parametrize("target", ["shifted", "turned", "long_intron", "rotated", "intron_cut"])
def test_a_gene_lifts_whole_and_comes_back(lift, target):
    rows, reasons = lift(GFF3, target)
    assert (reasons, spelled_cds(rows, target)) == ([], CDS)
    assert [row[8].split(";")[-2:] for row in rows[-3:]] == [
        ["lift_identity=1.0000", "reading_frame=intact"]
    ] * 3
    assert ("Is_circular=true" in rows[0][8]) == (target in ("rotated", "intron_cut"))
    text = "##gff-version 3\n" + "".join("\t".join(row) + "\n" for row in rows)
    back, _ = lift(text, "reference", source=target)
    assert [row[:8] for row in back[-5:]] == [
        line.split("\t")[:8] for line in GFF3.splitlines()[1:]
    ]
    assert back[-1][8].count("lift_identity") == 1


@pytest.mark.parametrize("text", [GFF3, GTF, BED12], ids=["GFF3", "GTF", "BED12"])
@pytest.mark.parametrize(
    ("target", "reason"),
    [("inverted", "split"), ("broken", "split"), ("no_first", "partly_absent")],
)
def test_a_transcript_lifts_with_all_its_parts_or_not_at_all(lift, text, target, reason):
    rows, reasons = lift(text, target)
    assert rows == []
    assert reason in reasons


@pytest.mark.parametrize("text", [GTF, BED12], ids=["GTF", "BED12"])
def test_other_formats_pass_a_long_intron_but_not_an_origin(lift, text):
    assert lift(text, "long_intron")[1] == []
    assert lift(text, "rotated")[0] == lift(text, "intron_cut")[0] == []


def test_gtf_keeps_its_attributes_and_gets_ours_in_its_own_form(lift):
    rows, _ = lift(GTF, "turned")
    assert spelled_cds(rows, "turned") == CDS
    assert (
        rows[0][8] == 'gene_id "g"; transcript_id "t"; note "a; b"; '
        'lift_identity "1.0000"; reading_frame "intact";'
    )


def test_a_shared_exon_and_a_gene_keep_the_transcript_that_lifts(lift):
    exons = [("exon", *EXONS[0], ".", "Parent=long")]
    exons += [("exon", *own, ".", "Parent=long,short") for own in EXONS[1:]]
    protein = "polypeptide", 4001, 4200, ".", "ID=p;Derives_from=long"
    text = gff(GENE, transcript("long")[0], transcript("short", EXONS[1:])[0], *exons, protein)
    rows, reasons = lift(text, "no_first")
    assert [(row[2], int(row[3]), int(row[4]), row[8].partition(";lift")[0]) for row in rows] == [
        ("gene", 3301, 6300, "ID=g"),
        ("mRNA", 3301, 6300, "ID=short;Parent=g"),
        ("exon", 3301, 3500, "Parent=short"),
        ("exon", 6001, 6300, "Parent=short"),
        ("polypeptide", 3301, 3500, "ID=p"),
    ]
    assert reasons == ["partly_absent", "absent"]


@pytest.mark.parametrize(
    ("target", "frame", "identity"),
    [
        ("frameshift", "frameshift", 300 / 301),
        ("stop", "internal_stop", 1 - sum(map(str.__ne__, "TGA", REFERENCE[2150:2153])) / 301),
        ("no_start", "no_start", 300 / 301),
        ("in_frame", "intact", 295 / 301),
        ("unknown", "unknown_bases", 300 / 301),
    ],
)
def test_a_cds_says_its_identity_and_frame_and_keeps_valid_phases(lift, target, frame, identity):
    rows, _ = lift(GFF3, target)
    assert {row[8].rpartition("=")[2] for row in rows[2:]} == {frame}
    assert float(re.search("identity=([0-9.]+)", rows[2][8])[1]) == pytest.approx(
        identity, abs=1e-4
    )
    (cells,), _ = lift("chr\t2000\t2301\n", target, "--identity")
    assert float(cells[3]) == pytest.approx(identity, abs=1e-4)


@pytest.mark.parametrize("attribute", ["transl_except=(pos:2151..2153%2Caa:Sec)", "transl_table=4"])
def test_a_stop_that_is_read_through_breaks_no_frame(lift, attribute):
    rows, _ = lift(GFF3.replace("ID=ct", f"ID=ct;{attribute}"), "stop")
    assert rows[-1][8].endswith("reading_frame=intact")


def test_a_feature_crosses_the_sources_origin_in_either_notation(lift):
    length = len(REFERENCE)
    circle = "region", 1, length, ".", "ID=chr;Is_circular=true;strain=of the source"
    in_two = [("repeat_region", *own, ".", "ID=two") for own in ((length - 99, length), (1, 50))]
    text = gff(circle, ("repeat_region", length - 99, length + 50, ".", "ID=one"), *in_two)
    rows, reasons = lift(text, "rotated")
    assert (reasons, rows[0][8]) == ([], "ID=contig;Is_circular=true;lift_identity=1.0000")
    assert [row[3:5] for row in rows] == [
        ["1", "10000"],
        ["5801", "5950"],
        ["5801", "5900"],
        ["5901", "5950"],
    ]
    assert lift(text, "broken")[0][1:] == []


def test_coordinates_in_attributes_turn_with_their_feature(lift, capsys):
    attributes = (
        "transl_except=(pos:2151..2153%2Caa:Sec),(pos:join(2200..2201%2C2210)%2Caa:Pyl);"
        "anticodon=(pos:complement(2011..2013));start_range=.,2001;rpt_unit_range=2001..2010;"
        "Note=domain at 2020..2040"
    )
    (row,), _ = lift(gff(("misc_feature", 2001, 2301, ".", attributes)), "turned")
    assert row[8].split(";")[:-1] == [
        "transl_except=(pos:complement(7848..7850)%2Caa:Sec),(pos:complement(join(7791%2C7800..7801))%2Caa:Pyl)",
        "anticodon=(pos:7988..7990)",
        "rpt_unit_range=7991..8000",
        "Note=domain at 2020..2040",
        "end_range=8000,.",
    ]
    assert "the attribute Note describes the source" in capsys.readouterr().err
    (row,), _ = lift(
        gff(("misc_feature", 2001, 2301, ".", "anticodon=(pos:2150..2157)")), "in_frame"
    )
    assert "anticodon" not in row[8]
    assert "anticodon could not be lifted" in capsys.readouterr().err


def test_the_other_columns_of_beds_relatives(lift, capsys):
    def lifted(line, target):
        return " ".join(lift(line.replace(" ", "\t"), target)[0][0])

    assert (
        lifted("chr 2000 2100 chr 4000 4100 x 5 + +", "inverted")
        == "contig 2000 2100 contig 4100 4200 x 5 + -"
    )
    assert lifted("chr 2000 2100 . -1 -1 x", "shifted") == "contig 2030 2130 . -1 -1 x"
    assert lift("chr\t900\t990\tchr\t2000\t2100", "no_first") == ([], ["absent"])
    capsys.readouterr()
    assert lifted("chr 4000 4400 p 9 . 8.5 12 9.3 50", "turned").endswith(" 349")
    assert "WARNING" not in capsys.readouterr().err
    assert lifted("chr 1000 3500 p 9 . 8.5 12 9.3 1100", "no_first").endswith(" -1")
    assert "lacks the summit" in capsys.readouterr().err
    lifted("chr 4000 4400 400 4050 7.5\nchr 4000 4400 400 NA 7.5", "shifted")
    assert "column 5 looks like positions" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        "chr\t6e+03\t7000.0\tmy gene\t0.0\t+ \r\n",
        "chr\t6,000\t7 000\tmy gene\t0\t+\t\t\n\t\t\t\n",
        'Genes\n\n"chrom"\t"start"\t"end"\n"chr"\t"6000"\t7.00E+03\t"my gene"\t0\t"+"\n',
        '"V1" "V2" "V3" "V4" "V5" "V6"\n"1" "chr" 6000 7000 "my gene" 0 "+"\n',
        ",chrom,start,end,name,score,strand\n0,chr,6000,7000,my gene,0,+\n",
        "name;end;start;chromosome;score;strand\nmy gene;7000,0;6000,0;CHR;0;+\n",
        "0\t1\t2\t3\t4\t5\nchr\t6000\t7000\tmy gene\t0\t+\n".encode("utf-16"),
    ],
)
def test_bed_from_r_or_a_spreadsheet_gives_the_clean_files_result(lift, text):
    assert lift(text, "turned") == ([["contig", "3000", "4000", "my gene", "0", "-"]], [])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("CHROM\tPOS\tDP\nchr\t20\t35", ["contig 9981 35"]),
        (
            "chr\t2000\t35\nchr\t2001\t36\nchr\t20\t37",
            ["contig 8001 35", "contig 8000 36", "contig 9981 37"],
        ),
        ('"chr" "pos"\n"1" "chr" 1500', ["contig 8501"]),
        ('name,chrom,start,end\n"a;b;c;d;e",chr,10,20', ["contig 9980 9990 a;b;c;d;e"]),
        (". -1 -1 chr 10 20\nchr 1 2 other 10 20", [". -1 -1 contig 9980 9990"]),
        (BED12.replace(",4700", "") + BED12.replace("301,200,300", "301200300"), []),
        (
            "chr 0 400 p 9 . 12 20 9 50\nchr 500 900 q 9 . 12 20 9 50",
            ["contig 9600 10000 p 9 . 12 20 9 349", "contig 9100 9500 q 9 . 12 20 9 349"],
        ),
    ],
)
def test_all_lines_together_tell_the_kind_of_a_table(lift, text, expected):
    assert list(map(" ".join, lift(text, "turned")[0])) == expected


@pytest.mark.parametrize("row_name", ["", "1,"])
def test_gff3_from_pandas_gives_the_clean_files_result(lift, row_name):
    header = "seqid,source,type,start,end,score,strand,phase,attributes"
    rows = [
        re.sub(r",([012]),ID", r",\1.0,ID", line.replace("\t", ","))
        for line in GFF3.splitlines()[1:]
    ]
    text = "\n".join([header, *(row_name + row for row in rows)])
    assert lift(text, "frameshift") == lift(GFF3, "frameshift")


def test_augustus_names_its_transcripts_without_a_key(lift):
    text = (
        "chr\tx\tgene\t2001\t7000\t.\t+\t.\tg\nchr\tx\ttranscript\t2001\t7000\t.\t+\t.\tt\n" + GTF
    )
    assert lift(text, "inverted")[0] == []
    assert lift(text, "shifted")[0][1][8] == 'transcript_id "t"; lift_identity "1.0000";'


@pytest.mark.parametrize("target", ["long_intron", "turned"])
def test_an_intron_is_what_lies_between_its_exons(lift, target):
    rows, reasons = lift(
        gff(GENE, *transcript("t"), ("intron", 4201, 6700, ".", "Parent=t")), target
    )
    low, high = sorted((int(row[3]), int(row[4])) for row in rows[-3:-1])
    assert (reasons, rows[-1][3:5]) == ([], [str(low[1] + 1), str(high[0] - 1)])


@pytest.mark.parametrize("spans", [[(9701, 10_300)], [(9701, 10_000), (1, 300)]])
def test_exons_beyond_the_origin_may_count_from_1_again(lift, spans):
    own = [("mRNA", *span, ".", "ID=t") for span in spans]
    exons = [("exon", *span, ".", "Parent=t") for span in ((9701, 9800), (101, 300))]
    rows, reasons = lift(gff(*own, *exons), "rotated")
    assert (reasons, [row[3:5] for row in rows[-2:]]) == ([], [["5601", "5700"], ["6001", "6200"]])


def test_features_after_the_sequences_of_another_file_are_not_lost(lift):
    one = gff(("gene", 1, 90, ".", ".")) + "##FASTA\n>chr\nACGT\n"
    assert len(lift(one + one, "turned")[0]) == 2


def test_gtf_from_a_spreadsheet_gives_the_clean_files_result(lift):
    cells = (line.split("\t") for line in GTF.splitlines())
    quoted = "".join(
        "\t".join('"' + cell.replace('"', '""') + '"' for cell in own) + "\r\n" for own in cells
    )
    assert lift(quoted.replace('"7000"', "7e+03"), "turned") == lift(GTF, "turned")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr\t600\t7.000", "line 1 is neither"),
        ("chr\t600\t7000.5", "line 1 is neither"),
        ("chr\tNA\tNA\nchr\t1\t2", "line 1 is neither"),
        ("seqnames,start,end,width\nchr,5,5,1", "a table of GRanges"),
        ("chr\t600\t700\nchr\t800", "line 2 has no end"),
        (gff(("gene", 1, 90, ".", "ID=a;Parent=a")), "the feature a is its own ancestor"),
    ],
)
def test_a_line_in_doubt_is_refused(graph, tmp_path, capsys, text, message):
    (tmp_path / "in").write_text(text)
    assert (
        call(
            "lift",
            graph.folder,
            tmp_path / "in",
            "--from",
            "reference",
            "--to",
            "turned",
            "-o",
            "-",
        )
        == 1
    )
    assert message in capsys.readouterr().err


def test_contigs_have_the_names_of_the_users_file_also_in_the_workspace(graph, lift):
    workspace = haploom.open(graph.folder)
    for text in GFF3, GTF, BED12:
        assert {row[0] for row in lift(text, "P")[0]} == {"P#pat#run/1"}
    assert workspace.lift("chr", 5, target="P").rows() == [(5, "P#pat#run/1", 5, "+")]
    for name in "P#pat#run/1", "P#1#run/1", "run/1":
        assert lift(f"{name}:6", "turned", source="P")[0] == [["contig:9995"]]
        assert workspace.lift(name, 5, source="P", target="turned").rows() == [
            (5, "contig", 9994, "-")
        ]
