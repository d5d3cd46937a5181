"""Files with a record for each segment of each virus."""

import pytest

from haploom import DataError
from haploom.core.genome_meta import Source
from haploom.core.store import SequenceStore
from haploom.formats.genomes.assembly import store_haplotypes
from haploom.formats.sheets.sample_sheets import Assembly
from running import build
from simulate import Simulator, apply_variants, write_fasta

SIM = Simulator(85)
STRAINS = "A/New York/1/2009", "A/New Jersey/8/1976"
SEGMENTS = {"HA": 4, "NA": 6}


def split(folder, headers, **row):
    """Return each sample's contigs, and the warnings."""
    fasta = folder / "x.fa"
    if headers:
        fasta.write_text("".join(f">{header}\nACGTTGCA\n" for header in headers))
    paths = store_haplotypes(fasta, Assembly("x.fa", **row), folder, Source("x.fa", ""))
    stores = list(map(SequenceStore.open, paths))
    return {own.haplotype_meta.sample: own.names for own in stores}, stores[
        0
    ].haplotype_meta.warnings


@pytest.mark.parametrize("split_records", [False, True])
@pytest.mark.parametrize(
    ("header", "contigs"),
    [
        ("{strain}|{gene}", ["HA", "NA"]),
        ("{strain} | {number}", ["4", "6"]),
        ("{strain}|part{number} a note", ["part4", "part6"]),
        ("{gene}|{strain}", ["HA", "NA"]),
        ("{strain}|{gene}|EPI_ISL_{id}", ["HA", "NA"]),
        ("EPI{id}{number}|{gene}|{strain}|EPI_ISL_{id}|A_/_H1N1", ["HA", "NA"]),
        ("EPI_ISL_{id}_|_{strain}(H1N1)_|_{number}_|_{gene}", ["HA", "NA"]),
        ("CY{number}.{id} Influenza A virus ({strain}(H1N1)) segment {number}, complete", None),
        ("CY{number}.{id} |Influenza A virus ({strain}(H1N1)) protein ({gene}) gene|H1N1", None),
        ("CY{number}.{id} Some virus isolate {strain} segment {number}, complete sequence", None),
    ],
)
def test_each_name_is_a_sample(tmp_path, header, contigs, split_records):
    headers = [
        header.format(strain=strain, gene=gene, number=number, id=id)
        for gene, number in SEGMENTS.items()
        for id, strain in enumerate(STRAINS)
    ]
    expected = {own: contigs or [f"CY4.{id}", f"CY6.{id}"] for id, own in enumerate(STRAINS)}
    assert split(tmp_path, headers, split_records=split_records) == (expected, ())


def test_a_suffix_and_a_genbank_definition_name_segments_too(tmp_path):
    assert split(tmp_path, ["a_1_HA", "a_1_NA", "b_HA"])[0] == {"a_1": ["HA", "NA"], "b": ["HA"]}
    records = (
        f"LOCUS       X{id}{gene} 4 bp\nDEFINITION  Influenza A virus ({strain}(H1N1))\n"
        f"            protein ({gene}) gene.\nORIGIN\n        1 acgt\n//\n"
        for id, strain in enumerate(STRAINS)
        for gene in SEGMENTS
    )
    (tmp_path / "x.fa").write_text("".join(records))
    assert split(tmp_path, [])[0] == {STRAINS[0]: ["X0HA", "X0NA"], STRAINS[1]: ["X1HA", "X1NA"]}


@pytest.mark.parametrize(
    "headers",
    [
        "000001F|arrow 000002F|arrow 000003F|quiver",
        "gnl|Prokka|c_1 gnl|Prokka|c_2",
        "lcl|a lcl|b ref|c",
        "gi|1|ref|NC_1.1| gi|2|ref|NC_2.1|",
        "hCoV-19/a/2020|EPI_ISL_1|2020-01-01 hCoV-19/b/2020|EPI_ISL_2|2020-01-01",
        "a|HA b|HA",
    ],
)
def test_other_headers_with_bars_are_read_as_any(tmp_path, headers):
    names = headers.split()
    assert split(tmp_path, names)[0] == {"x": names}
    assert split(tmp_path, names, split_records=True)[0] == {name: [name] for name in names}


def test_one_virus_or_a_named_sample_is_not_split_unasked(tmp_path):
    assert split(tmp_path, ["a|S", "a|L"])[0] == {"x": ["a|S", "a|L"]}
    assert split(tmp_path, ["a|S", "a|L"], split_records=True)[0] == {"a": ["S", "L"]}
    assert split(tmp_path, [f"{STRAINS[0]}|{gene}" for gene in SEGMENTS])[0] == {"x": ["HA", "NA"]}
    assert list(split(tmp_path, ["a|S", "a|L", "b|S"], sample="s")[0]) == ["s"]


def test_two_passages_are_two_samples_and_a_repeated_segment_is_kept_with_a_warning(tmp_path):
    headers = [f"A/x/1|{gene}|EPI_ISL_{id}" for id in (1, 2) for gene in SEGMENTS]
    samples, warnings = split(tmp_path, [*headers, "A/y/1|HA|one", "A/y/1|HA|two"])
    assert list(samples) == ["A/x/1|EPI_ISL_1", "A/x/1|EPI_ISL_2", "A/y/1"]
    assert samples["A/y/1"] == ["HA", "HA|2"]
    assert "a segment is there more than once for A/y/1." in warnings[0]


def test_a_header_that_names_no_virus_is_refused(tmp_path):
    with pytest.raises(DataError, match="but 'primer' names none"):
        split(tmp_path, ["a|S", "a|L", "b|S", "primer"])


def test_a_virus_with_all_segments_becomes_the_reference_and_the_others_get_genotypes(tmp_path):
    ha, na = SIM.dna(1700), SIM.dna(1400)
    changed = apply_variants(na, [SIM.snp(na, 700)])
    records = {"a|HA": ha, "b/1|HA": ha, "c|NA": changed, "b/1|NA": na, "c|HA": ha}
    built = build(tmp_path / "out", "auto", write_fasta(tmp_path / "flu.fa", records), "--strict")
    assert built.summary["settings"]["reference_name"] == "b_1"
    (variant,) = built.variants()
    assert (variant.chrom, variant.start, variant.calls) == ("NA", 700, {"a": ".", "c": "1"})
    moved = build(tmp_path / "moved", "c", built.folder)
    assert moved.variants()[0].calls == {"a": ".", "b/1": "1"}
