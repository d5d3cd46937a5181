"""`--reference auto`, on simulated genomes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from haploom.core.bases import as_bases
from haploom.stages.choosing import centrality
from haploom.stages.choosing.centrality import K, choose_central, shared_kmers, write_sketch
from running import build
from simulate import Simulator, reverse_complement, write_fasta

SIM = Simulator(83)
CENTRE = SIM.dna(8000)
NEAR = SIM.diverged(CENTRE, 2000)
FAR = {f"far{number}": [SIM.diverged(CENTRE, 150)] for number in range(4)}
PLASMID = SIM.dna(800)


def sketches(folder, genomes):
    for name, contigs in genomes.items():
        write_sketch(folder / name, map(as_bases, contigs), sum(map(len, contigs)))
    return [folder / name for name in genomes]


def cut(text, size):
    return [text[at : at + size] for at in range(0, len(text), size)]


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        ({"centre": [reverse_complement(CENTRE)]}, "centre"),
        ({"draft": cut(CENTRE, 3000)}, "near"),
        ({"gapped": [CENTRE[:4000] + "N" * 50 + CENTRE[4050:]]}, "near"),
        ({"truncated": [CENTRE[:7200]]}, "near"),
        ({"contaminated": [CENTRE + SIM.dna(8000)]}, "near"),
        ({"foreign": [SIM.dna(200_000)], "unknown": ["N" * 8000]}, "near"),
        ({f"part{n}": [CENTRE[:3000]] for n in range(9)}, "near"),
        ({f"draft{n}": [*cut(CENTRE, 1000), PLASMID] for n in range(9)}, "near"),
    ],
)
def test_the_most_central_of_the_complete_genomes_is_chosen(tmp_path, others, expected):
    genomes = {**FAR, "near": [NEAR], **others}
    assert list(genomes)[choose_central(sketches(tmp_path, genomes)).number] == expected


def test_a_finished_genome_of_another_species_does_not_beat_the_drafts(tmp_path):
    genomes = {name: cut(contigs[0], 1000) for name, contigs in FAR.items()}
    genomes |= {"foreign": [SIM.dna(8000)], "near": cut(NEAR, 1000)}
    choice = choose_central(sketches(tmp_path, genomes))
    assert list(genomes)[choice.number] == "near"
    assert "5 most complete of 6 genomes (set aside: 1 with little of" in choice.reason


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 200), st.integers(1, 150)), min_size=1, max_size=7))
def test_the_shared_kmers_are_those_of_all_pairs(tmp_path_factory, intervals):
    texts = [CENTRE[start : start + length] for start, length in intervals]
    windows = [[text[at : at + K] for at in range(len(text) - K + 1)] for text in texts]
    kmers = [{min(kmer, reverse_complement(kmer)) for kmer in own} for own in windows]
    paths = sketches(tmp_path_factory.mktemp("s"), {str(n): [own] for n, own in enumerate(texts)})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(centrality, "_BATCH_SIZE", 3)
        sizes, shared = shared_kmers(paths, 1)
    assert sizes.tolist() == list(map(len, kmers))
    assert shared.tolist() == [sum(len(a & b) for b in kmers if b is not a) for a in kmers]


def test_the_choice_is_told_named_and_the_same_in_any_order_and_from_a_build(tmp_path, capsys):
    genomes = {"twin2": [NEAR], "twin1": [NEAR], "far0": FAR["far0"], "far1": FAR["far1"]}
    twin2, twin1, *far = (
        write_fasta(tmp_path / f"{name}.fa", {"chr": own[0]}) for name, own in genomes.items()
    )
    fresh = build(tmp_path / "fresh", twin1, twin2, *far, "--reference-name", "twin1").files()
    earlier = build(tmp_path / "earlier", far[0], twin1, twin2, far[1]).folder
    for number, inputs in enumerate([(twin2, twin1, *far), (*far, twin1, twin2), (earlier,)]):
        assert build(tmp_path / str(number), "auto", *inputs).files() == fresh
        assert "The reference is twin1#1 of " in capsys.readouterr().err
    without = build(tmp_path / "without", "auto", earlier, "--without", "twin1")
    assert without.summary["settings"]["reference_name"] == "twin2"
