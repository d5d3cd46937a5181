"""Reads as people have them."""

import gzip

import pytest

from haploom import DataError
from haploom.core.kernels.byte_cursor import literal
from haploom.formats.files import input_files
from haploom.formats.reads.fastq import parse_records
from haploom.formats.reads.lanes import ReadSource

FASTQ = "@a/1 first\nACGTN\n+\n@I>I+\n@b\nGGRA\n+b\n@@II\n"
FORMS = {
    "plain": FASTQ.encode(),
    "gzip": gzip.compress(FASTQ.encode()),
    "CRLF": FASTQ.replace("\n", "\r\n").encode(),
    "CR": FASTQ.replace("\n", "\r").encode(),
    "mark": FASTQ.encode("utf-8-sig"),
    "UTF-16": FASTQ.encode("utf-16"),
    "lower case": FASTQ.replace("ACGTN", "acgun").encode(),
    "blank lines": f"\n{FASTQ}\n\n".replace("\n@b", "\n\n@b").encode(),
    "no final newline": FASTQ.strip().encode(),
    "wrapped": FASTQ.replace("ACGTN\n+\n@I>", "ACG\nTN\n+\n@I>\n").encode(),
}


def read(*paths):
    """Return the name, bases and qualities of each read."""
    return [
        tuple(text.decode() for text in record)
        for reads in ReadSource((paths,)).batches()
        for record in zip(reads.names, reads.bases, reads.qualities, strict=True)
    ]


@pytest.mark.parametrize("block_size", [16, 1 << 20])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_reads(tmp_path, monkeypatch, form, block_size):
    monkeypatch.setattr(input_files, "BLOCK_SIZE", block_size)
    (tmp_path / "x").write_bytes(FORMS[form])
    assert read(tmp_path / "x") == [("a/1", "ACGTN", "@I>I+"), ("b", "GGNA", "@@II")]


def test_the_parser_stops_at_a_record_that_is_not_whole():
    """The example at the top of `read_records.py`."""
    text = "@r1 lane 3\nACgu\n+\nII@I\n@r2\nGR\nA\n+\n@5\nI\n@r3\nACG\n"
    parsed = parse_records(literal(text), is_end_of_file=False)
    assert list(parsed.names) == [b"r1", b"r2"]
    assert list(parsed.bases) == [b"ACGT", b"GNA"]
    assert list(parsed.qualities) == [b"II@I", b"@5I"]
    assert (text[parsed.stop :], parsed.lines_before_stop) == ("@r3\nACG\n", 10)
    assert parsed.problem is None


@pytest.mark.parametrize("block_size", [4, 1 << 20])
def test_fasta_has_no_qualities(tmp_path, monkeypatch, block_size):
    monkeypatch.setattr(input_files, "BLOCK_SIZE", block_size)
    (tmp_path / "x").write_text(">a x>y\nAC\n\ngt\nAAAA\n>empty\n>b\nT")
    assert read(tmp_path / "x") == [("a", "ACGTAAAA", ""), ("empty", "", ""), ("b", "T", "")]


@pytest.mark.parametrize("block_size", [16, 1 << 20])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the file holds no reads"),
        (FASTQ + "c\nA\n+\nI\n", "line 9 should start a record"),
        (FASTQ + "@\nA\n+\nI\n", "line 9 has no read name"),
        (FASTQ + "@c\nA-C\n+\nIII\n", "line 10 holds a character that is not a base"),
        (FASTQ + "@c\nAC\n+\nI\n" + FASTQ, "line 12 does not have one quality for each base"),
        (FASTQ + "@c\nAC\n+\nIII\n", "line 12 does not have one quality for each base"),
        (FASTQ + "@c\nAC\n+\n", "line 9 starts a record that is cut short"),
        (FASTQ + "@c\nAC", "line 9 starts a record that is cut short"),
        (">p\nACGT\nMKLE\n", "line 3 holds a character that is not a base"),
    ],
)
def test_a_malformed_file_is_named_with_its_line(tmp_path, monkeypatch, block_size, text, cause):
    monkeypatch.setattr(input_files, "BLOCK_SIZE", block_size)
    (tmp_path / "x").write_text(text)
    with pytest.raises(DataError, match=f"/x: {cause}"):
        read(tmp_path / "x")


def fastq(names):
    return "".join(f"@{name}\nACGT\n+\nIIII\n" for name in names.split())


def test_mates_come_side_by_side(tmp_path, monkeypatch):
    monkeypatch.setattr(input_files, "BLOCK_SIZE", 40)
    (tmp_path / "1").write_text(fastq("a/1 b c.1 d"))
    (tmp_path / "2").write_text(fastq("a/2 b c.2 d").replace("\n+", "\n+ a longer line"))
    names = [name for name, _, _ in read(tmp_path / "1", tmp_path / "2")]
    assert names == ["a/1", "a/2", "b", "b", "c.1", "c.2", "d", "d"]


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("a", "2: it ends after 1 reads, but .*1 has more"),
        ("a b c", "1: it ends after 2 reads, but .*2 has more"),
        ("a c", "2: read 2 is 'c', but its mate in .*1 is 'b'"),
    ],
)
def test_files_that_do_not_pair_up_are_refused(tmp_path, second, cause):
    (tmp_path / "1").write_text(fastq("a b"))
    (tmp_path / "2").write_text(fastq(second))
    with pytest.raises(DataError, match=cause):
        read(tmp_path / "1", tmp_path / "2")
