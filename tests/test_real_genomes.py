"""Whole builds of real bacteria, with several members of each set as the reference."""

import pytest

from graph_checks import Gfa
from real_genomes import KLEBSIELLA, RAGOUT, read_fasta
from running import build, run

SETS = {
    "aureus": (RAGOUT / "S.Aureus", "**/*.fasta.gz"),
    "cholerae": (RAGOUT / "V.Cholerae", "**/*.fasta.gz"),
    "pylori": (RAGOUT / "H.Pylori", "**/*.fasta.gz"),
    "klebsiella": (KLEBSIELLA, "*.fna.xz"),
}
# What a draft adds to a graph of only its own finished genome, which is also in its set.
NEW_IN_DRAFT = {"usa300_contigs": 337_000, "h1_contigs": 26_000}
AMBIGUOUS_TO_N = str.maketrans("RYSWKMBDHV", "N" * 10)


def name_of(path):
    return path.name.split(".")[0]


@pytest.mark.parametrize(
    ("species", "strain"),
    [
        ("aureus", "COL"),
        ("aureus", "RF122"),
        ("cholerae", "O395"),
        ("cholerae", "h1_contigs"),
        ("pylori", "G27"),
        ("pylori", "Puno120"),
        ("klebsiella", "Klebs_HS11286"),
        ("klebsiella", "Klebs_Kp1084"),
    ],
)
def test_a_set_builds_and_its_graph_spells_every_genome(tmp_path, species, strain):
    folder, pattern = SETS[species]
    genomes = {name_of(path): path for path in folder.glob(pattern)}
    reference = genomes.pop(strain)
    output = build(tmp_path / "out", reference, *genomes.values())

    assert all(own["placed_bases"] > 0.8 * own["bases"] for own in output.summary["haplotypes"])
    contigs = {f"reference#0#{name}": bases for name, bases in read_fasta(reference).items()}
    for sample, path in genomes.items():
        contigs |= {f"{sample}#1#{name}": bases for name, bases in read_fasta(path).items()}
    unspelled = {name: len(bases) - bases.count("N") for name, bases in contigs.items()}
    graph = Gfa(output.table("graph.gfa.gz"))
    for name, start, end, steps in graph.walks:
        given = contigs[name][start:end]
        assert graph.spell(steps) == given.translate(AMBIGUOUS_TO_N)
        unspelled[name] -= len(given) - given.count("N")
    assert not any(unspelled.values())

    added = {own["sample"]: own["added_bases"] for own in output.summary["haplotypes"]}
    for draft in added.keys() & NEW_IN_DRAFT.keys():
        assert added[draft] < NEW_IN_DRAFT[draft] + 15_000


@pytest.mark.parametrize(
    ("finished", "draft", "most_junctions", "most_snps"),
    [
        ("E.Coli/references/MG1655-K12", "E.Coli/mg1655_contigs", 0, 68),
        ("S.Aureus/references/USA300_FPR3757", "S.Aureus/usa300_contigs", 3, 108),
    ],
)
def test_a_draft_differs_little_from_its_own_finished_genome(
    tmp_path, finished, draft, most_junctions, most_snps
):
    files = (RAGOUT / f"{name}.fasta.gz" for name in (finished, draft))
    output = build(tmp_path / "out", *files)
    assert len(output.table("rearrangements.bedpe")) <= most_junctions
    snps = run("bcftools", "view", "-H", "-v", "snps", "-c", 1, output.folder / "simple.vcf.gz")
    assert len(snps.stdout.splitlines()) <= most_snps
