"""`haploom verify` on folders in which one base was changed."""

import gzip
import shutil

import pysam
import pytest

import haploom
from haploom.verification.lines import line_checksums
from haploom.workflow import gather
from running import DATA, Output, call

OTHER = {"A": "C", "C": "G", "G": "T", "T": "A"}


@pytest.fixture
def copy(built, tmp_path):
    return Output(shutil.copytree(built.folder, tmp_path / "copy"), built.reference)


def rewrite(output, name, choose, change):
    """Change the cells of the first line that is chosen, and return them."""
    path, packed = output.folder / name, name.endswith(".gz")
    text = (gzip.decompress(path.read_bytes()) if packed else path.read_bytes()).decode()
    lines = [line.split("\t") for line in text.splitlines()]
    number, cells = next(
        pair for pair in enumerate(lines, 1) if pair[1][0][0] != "#" and choose(pair[1])
    )
    change(cells)
    data = "".join("\t".join(line) + "\n" for line in lines).encode()
    path.write_bytes(gzip.compress(data) if packed else data)
    return number, cells


def change_base(column, at=-1):
    def change(cells):
        letters = list(cells[column])
        letters[at] = OTHER[letters[at]]
        cells[column] = "".join(letters)

    return change


def complaint(output, capsys):
    assert call("verify", output.folder, "--quiet", "-t", 1) == 1
    (line,) = capsys.readouterr().err.splitlines()
    return line.removeprefix(f"haploom: error: {output.folder}/")


def test_a_sound_folder_passes_also_after_it_was_compressed_again(copy):
    rewrite(copy, "graph.gfa.gz", bool, bool)
    rewrite(copy, "simple.vcf.gz", bool, bool)
    assert call("verify", copy.folder, "-t", 2) == 0


def test_a_reference_segment(copy, capsys):
    rewrite(copy, "graph.gfa.gz", lambda cells: cells[:2] == ["S", "1"], change_base(2, 4))
    assert complaint(copy, capsys).startswith(
        "graph.gfa.gz: reference#0#chr1 is not spelled as it was given at base 5, in segment 1."
    )


def test_an_unplaced_segment(copy, capsys, example):
    start = example.unplaceable[:30]
    _, cells = rewrite(
        copy, "graph.gfa.gz", lambda c: c[0] == "S" and c[2].startswith(start), change_base(2, 9)
    )
    assert (
        f"beta#1#plasmid is not spelled as it was given at base 10, in segment {cells[1]}."
        in complaint(copy, capsys)
    )


def test_a_link(copy, capsys):
    rewrite(
        copy,
        "graph.gfa.gz",
        lambda cells: cells[:2] == ["L", "1"],
        lambda c: c.__setitem__(3, "900"),
    )
    assert "goes from segment 1 to 2 without a link" in complaint(copy, capsys)


def test_a_row(copy, capsys):
    rows, fasta = copy.rows(), str(copy.indexed_reference())
    row = next(row for row in rows if (row.get_tag("RG"), row.get_tag("ct")) == ("alpha#1", "chr2"))
    bases = row.query_sequence
    row.query_sequence = bases[:777] + OTHER[bases[777]] + bases[778:]
    with pysam.AlignmentFile(
        str(copy.folder / "msa.cram"), "wc", header=row.header, reference_filename=fasta
    ) as out:
        for record in rows:
            out.write(record)
    assert complaint(copy, capsys).startswith(
        "msa.cram: the rows of alpha#1#chr2 are not what the graph spells "
        "at base 778, in the row at chr2:1."
    )


def test_the_reference(copy, capsys):
    rewrite(copy, "reference.fa.gz", lambda cells: cells[0][0] != ">", change_base(0, 6))
    assert complaint(copy, capsys).startswith(
        "reference.fa.gz: it differs from the reference of the build at chr1:7."
    )


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("simple.vcf.gz", 3),
        ("simple.vcf.gz", 4),
        ("universal.vcf.gz", 4),
        ("sv.rgfa.gz", 2),
        ("bubbles.bed", 7),
    ],
)
def test_a_line_of_a_text_file(copy, capsys, name, column):
    number, cells = rewrite(copy, name, bool, change_base(column))
    assert complaint(copy, capsys).startswith(
        f"{name}: line {number} ({cells[0]}:{cells[1]}) is not as"
    )


@pytest.mark.parametrize(
    "name", ["graph.gfa.gz", "msa.cram", "simple.vcf.gz", "ledger.tsv", "workspace.zip"]
)
def test_a_file_that_is_cut_off_or_missing(copy, capsys, name):
    path = copy.folder / name
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    assert complaint(copy, capsys).startswith(f"{name}: ")
    path.unlink()
    assert complaint(copy, capsys).startswith(f"{name}: the file is missing.")


@pytest.mark.parametrize("kind", ["simple", "universal"])
@pytest.mark.parametrize(
    ("column", "cause"), [(3, "REF is not the reference"), (4, "do not spell")]
)
def test_a_build_that_writes_a_wrong_vcf_fails_and_leaves_nothing(
    tmp_path, monkeypatch, kind, column, cause
):
    """The line checksums are then those of the wrong file, so only the comparison can tell."""
    write, changed = gather.write_vcf, []

    def write_wrongly(path, *arguments):
        write(path, *arguments)
        if path.name.startswith(kind):
            before, output = line_checksums(path), Output(path.parent, None)
            is_snp = lambda cells: cells[0] == "chr2" and len(cells[3] + cells[4]) == 2  # noqa: E731
            changed.extend(rewrite(output, path.name, is_snp, change_base(column))[1])
            assert line_checksums(path) != before

    monkeypatch.setattr(gather, "write_vcf", write_wrongly)
    with pytest.raises(haploom.DataError, match=rf"{kind}\.vcf\.gz: .*{cause}") as failure:
        haploom.build(
            DATA / "reference.fa", sheet=DATA / "samples.csv", outdir=tmp_path / "out", threads=1
        )
    assert f" at chr2:{changed[1]}." in str(failure.value)
    assert not (tmp_path / "out").exists()


def test_a_folder_that_is_no_build_or_of_a_later_format_is_refused(copy, capsys):
    summary = copy.folder / "summary.json"
    summary.write_text(summary.read_text().replace('"format_version": 1', '"format_version": 99'))
    assert "format version 99" in complaint(copy, capsys)
    summary.unlink()
    assert "not a finished build" in complaint(copy, capsys)
