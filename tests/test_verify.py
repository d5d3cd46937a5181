"""`haploom verify` on folders in which one base was changed."""

import gzip
import shutil
from dataclasses import replace

import numpy as np
import pysam
import pytest

import haploom
from haploom.msa import windows
from haploom.stages import (
    gathering,
    multiple_alignment,
    part_joining,
    section_writing,
    walk_writing,
)
from running import DATA, Output, build_from, call
from simulate import Simulator, apply_variants, write_fasta

OTHER = {"A": "C", "C": "G", "G": "T", "T": "A"}

# The columns of a VCF, of a GFA file's S and L lines, and of bubbles.bed.
CHROM, POS, REF, ALT, SECOND_SAMPLE = 0, 1, 3, 4, 10
LINE_TYPE, SEGMENT, SEGMENT_BASES, LINK_TARGET = 0, 1, 2, 3
BUBBLE_ALLELES = 7


@pytest.fixture
def copy(built, tmp_path):
    return Output(shutil.copytree(built.folder, tmp_path / "copy"), built.reference)


def with_changed_line(text, choose, change):
    """Change the cells of the first line that is chosen. Also returns its number and its cells."""
    lines = [line.split("\t") for line in text.decode().splitlines()]
    number, cells = next(
        (number, cells)
        for number, cells in enumerate(lines, 1)
        if not cells[0].startswith("#") and choose(cells)
    )
    change(cells)
    return "".join("\t".join(line) + "\n" for line in lines).encode(), number, cells


def rewrite(output, name, choose, change):
    path = output.folder / name
    packed = name.endswith(".gz")
    text = gzip.decompress(path.read_bytes()) if packed else path.read_bytes()
    text, number, cells = with_changed_line(text, choose, change)
    path.write_bytes(gzip.compress(text) if packed else text)
    return number, cells


def any_line(cells):
    return True


def gfa_line(line_type, segment):
    return lambda cells: cells[LINE_TYPE] == line_type and cells[SEGMENT] == segment


def change_nothing(cells):
    pass


def set_cell(column, value):
    def change(cells):
        cells[column] = value

    return change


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
    rewrite(copy, "graph.gfa.gz", any_line, change_nothing)
    rewrite(copy, "simple.vcf.gz", any_line, change_nothing)
    assert call("verify", copy.folder, "-t", 2) == 0


def test_a_reference_segment(copy, capsys):
    rewrite(copy, "graph.gfa.gz", gfa_line("S", "1"), change_base(SEGMENT_BASES, at=4))
    assert complaint(copy, capsys).startswith(
        "graph.gfa.gz: reference#0#chr1 is not spelled as it was given at base 5, in segment 1."
    )


def test_an_unplaced_segment(copy, capsys, example):
    def is_unplaced(cells):
        return cells[LINE_TYPE] == "S" and cells[SEGMENT_BASES].startswith(example.unplaceable[:30])

    _, cells = rewrite(copy, "graph.gfa.gz", is_unplaced, change_base(SEGMENT_BASES, at=9))
    assert (
        f"beta#1#plasmid is not spelled as it was given at base 10, in segment {cells[SEGMENT]}."
        in complaint(copy, capsys)
    )


def test_a_link(copy, capsys):
    rewrite(copy, "graph.gfa.gz", gfa_line("L", "1"), set_cell(LINK_TARGET, "900"))
    assert "goes from segment 1 to 2 without a link" in complaint(copy, capsys)


def test_a_row(copy, capsys):
    rows = copy.rows()
    fasta = str(copy.indexed_reference())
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
    rewrite(copy, "reference.fa.gz", lambda cells: cells[0][0] != ">", change_base(0, at=6))
    assert complaint(copy, capsys).startswith(
        "reference.fa.gz: it differs from the reference of the build at chr1:7."
    )


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("simple.vcf.gz", REF),
        ("simple.vcf.gz", ALT),
        ("universal.vcf.gz", ALT),
        ("sv.rgfa.gz", SEGMENT_BASES),
        ("bubbles.bed", BUBBLE_ALLELES),
    ],
)
def test_a_line_of_a_text_file(copy, capsys, name, column):
    number, cells = rewrite(copy, name, any_line, change_base(column))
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


def spoil_vcf(monkeypatch, kind, choose, change):
    """Make builds write a wrong line. Returns a list that will hold its cells.

    The line checksums are then those of the wrong file, so only the comparison can tell.
    """
    right_lines = multiple_alignment.vcf_lines
    changed = []

    def wrong_lines(*arguments, tag_svs):
        lines = right_lines(*arguments, tag_svs)
        if tag_svs != (kind == "simple"):
            return lines
        text, _, cells = with_changed_line(lines.tobytes(), choose, change)
        changed.extend(cells)
        return np.frombuffer(text, np.uint8)

    monkeypatch.setattr(multiple_alignment, "vcf_lines", wrong_lines)
    return changed


def is_snp_on_chr2(cells):
    return cells[CHROM] == "chr2" and len(cells[REF] + cells[ALT]) == 2


def build_example(outdir, **options):
    sheet = DATA / "samples.csv"
    haploom.build(DATA / "reference.fa", sheet=sheet, outdir=outdir, threads=1, **options)


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("simple", change_base(REF), "REF is not the reference"),
        ("simple", change_base(ALT), "do not spell"),
        ("universal", change_base(REF), "REF is not the reference"),
        ("universal", change_base(ALT), "do not spell"),
        ("universal", set_cell(SECOND_SAMPLE, "."), "missing without a reason"),
    ],
)
def test_a_build_that_writes_a_wrong_vcf_names_the_place(
    tmp_path, monkeypatch, kind, change, cause
):
    changed = spoil_vcf(monkeypatch, kind, is_snp_on_chr2, change)
    with pytest.raises(haploom.DataError, match=rf"{kind}\.vcf\.gz: .*{cause}") as failure:
        build_example(tmp_path / "out")
    assert f" at chr2:{changed[POS]}." in str(failure.value)


def spoil_walks(monkeypatch):
    right_walks = walk_writing.read_walks

    def without_last_steps(bundle):
        for walk in right_walks(bundle):
            yield replace(walk, steps=walk.steps[:-1]) if walk.name == "alpha#1#chr2" else walk

    monkeypatch.setattr(walk_writing, "read_walks", without_last_steps)


def spoil_rows(monkeypatch):
    """The VCFs agree with what is left, so only the comparison with the graph can tell."""
    write = section_writing.write_cram

    def without_first_row(path, *arguments):
        count = write(path, *arguments)
        fasta = str(arguments[-1])
        with pysam.AlignmentFile(str(path), reference_filename=fasta) as records:
            rows = list(records)
        with pysam.AlignmentFile(
            str(path), "wc", header=rows[0].header, reference_filename=fasta
        ) as out:
            for row in rows[1:]:
                out.write(row)
        return count - 1

    monkeypatch.setattr(section_writing, "write_cram", without_first_row)


def spoil_reference(monkeypatch):
    write = gathering.write_reference_fasta

    def with_another_base(reference, path):
        reference.bases[6] = ord(OTHER[chr(reference.bases[6])])
        write(reference, path)

    monkeypatch.setattr(gathering, "write_reference_fasta", with_another_base)


def spoil_genotypes(monkeypatch):
    spoil_vcf(monkeypatch, "simple", is_snp_on_chr2, list.pop)


def spoil_order(monkeypatch):
    spoil_vcf(monkeypatch, "simple", is_snp_on_chr2, set_cell(CHROM, "chrM"))


def lose_a_part(ending):
    def spoil(monkeypatch):
        monkeypatch.setattr(windows, "_MIN_SECTION_SIZE", 30_000)
        monkeypatch.setattr(windows, "_SECTION_BASES_OF_ALL_HAPLOTYPES", 0)
        listed = part_joining.listed
        monkeypatch.setattr(part_joining, "listed", lambda *own: listed(*own)[own[1] == ending :])

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (spoil_genotypes, "simple.vcf.gz: the record at chr2:281 is malformed. This is a fault"),
        (spoil_order, "building of index for .*simple.vcf.gz failed"),
        (lose_a_part(".cram"), r"msa.cram: it has \d+ records, and its parts"),
        (lose_a_part(".universal"), "universal.vcf.gz: it has .* bytes of text"),
        (lose_a_part(".gfa"), "graph.gfa.gz: it has .* bytes of text"),
        (spoil_walks, "graph.gfa.gz: alpha#1#chr2 is not spelled as it was given at base"),
        (spoil_rows, "msa.cram: the rows of .* are not what the graph spells: some are missing"),
        (spoil_reference, "reference.fa.gz: it differs from the reference of the build at chr1:7"),
    ],
)
def test_a_build_that_writes_another_part_wrongly_fails(tmp_path, monkeypatch, spoil, cause):
    spoil(monkeypatch)
    with pytest.raises(haploom.DataError, match=f"failed its own check. {cause}"):
        build_example(tmp_path / "out")
    assert (tmp_path / "out/unverified/fault.txt").exists()
    assert list(tmp_path.glob("out/.haploom-work/*/*.chains"))


def test_a_build_that_fails_its_check_owns_the_fault_and_keeps_files_and_work(
    built, tmp_path, monkeypatch, capsys
):
    out = tmp_path / "out"
    with monkeypatch.context() as patches:
        spoil_vcf(patches, "simple", is_snp_on_chr2, change_base(ALT))
        with pytest.raises(haploom.DataError) as failure:
            build_example(out)
    message = str(failure.value)
    assert "This is a fault in Haploom, not in your data" in message
    assert "passed the check: graph.gfa.gz, reference.fa.gz, msa.cram, universal.vcf.gz." in message
    assert f"Its files are in {out}/unverified," in message
    assert "Restore" not in message
    kept = Output(out / "unverified", built.reference).files()
    assert kept["graph.gfa.gz"] == built.files()["graph.gfa.gz"]
    assert b"fault in Haploom" in kept["fault.txt"]
    assert not list(out.glob("summary.json")) + list(out.glob("unverified/summary.json"))

    capsys.readouterr()
    build_example(out)
    assert "Align haplotype: 0 to do" in capsys.readouterr().err
    assert Output(out, built.reference).files() == built.files()
    assert not (out / "unverified").exists()


def test_a_failed_check_leaves_the_build_that_was_to_be_replaced(copy, built, monkeypatch):
    spoil_vcf(monkeypatch, "simple", is_snp_on_chr2, change_base(ALT))
    with pytest.raises(haploom.DataError, match="fault in Haploom"):
        build_example(copy.folder, force=True)
    assert copy.files() == built.files()


def insertion_beside_a_contig_end():
    """Universal gets two records that touch. At the second, `short` has no genotype."""
    sim = Simulator(1)
    reference = sim.dna(1000) + "GACTAGCATC" + sim.dna(280) + "CCCCCCCCCA" + sim.dna(700)
    haplotypes = {
        "short": apply_variants(reference, [(1003, 1003, "GGGGG")])[:1200],
        "other": apply_variants(reference, [(1004, 1300, "")]),
    }
    return reference, haplotypes


def test_an_insertion_beside_a_missing_genotype_is_no_fault(tmp_path):
    output = build_from(tmp_path, *insertion_beside_a_contig_end())
    first, second = output.variants("universal")
    assert first.end == second.start
    assert (first.allele("short#1"), second.allele("short#1")) == ("CGGGGG", None)


def test_a_wrong_base_in_that_insertion_still_is(tmp_path, monkeypatch):
    spoil_vcf(monkeypatch, "universal", any_line, change_base(ALT))
    reference, haplotypes = insertion_beside_a_contig_end()
    files = [write_fasta(tmp_path / f"{name}.fa", {"c": text}) for name, text in haplotypes.items()]
    fasta = write_fasta(tmp_path / "ref.fa", {"chr": reference})
    with pytest.raises(haploom.DataError, match="short#1 do not spell its sequence at chr:1003"):
        haploom.build(fasta, files, outdir=tmp_path / "out", threads=1)


def test_a_folder_that_is_no_build_or_of_a_later_format_is_refused(copy, capsys):
    summary = copy.folder / "summary.json"
    summary.write_text(summary.read_text().replace('"format_version": 3', '"format_version": 99'))
    assert "format version 99" in complaint(copy, capsys)
    summary.unlink()
    assert "not a finished build" in complaint(copy, capsys)
