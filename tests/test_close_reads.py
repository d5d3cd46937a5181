"""Short reads that nearly equal the graph, against comparing them with every place in it."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from gaf_checks import Gfa, map_to, replay, write_gfa
from sequencing import write_fastq
from simulate import Simulator, reverse_complement

LENGTH = 150


def substituted(rng, text, count):
    letters = list(text)
    for at in rng.choice(len(text), count, replace=False):
        letters[at] = rng.choice([base for base in "ACGT" if base != letters[at]])
    return "".join(letters)


def mismatches_everywhere(text, read):
    """The mismatches at each place of either strand, sorted."""
    both = np.frombuffer(f"{text}{'N' * LENGTH}{reverse_complement(text)}".encode(), np.uint8)
    places = sliding_window_view(both, LENGTH)
    return np.sort((places != np.frombuffer(read.encode(), np.uint8)).sum(axis=1))


def family(seed, copies, changes):
    """Copies of a repeat of 300 bases, each with up to so many changes, between unique flanks."""
    sim, rng = Simulator(seed), np.random.default_rng(seed)
    repeat = sim.dna(300)
    return "".join(
        sim.dna(500) + substituted(rng, repeat, rng.integers(changes + 1)) for _ in range(copies)
    )


@pytest.mark.parametrize(("copies", "changes"), [(2, 3), (6, 8), (30, 20)])
def test_a_read_gets_its_best_place_and_a_quality_that_follows_the_next(tmp_path, copies, changes):
    text, rng = family(copies, copies, changes), np.random.default_rng(1)
    reads = {}
    for number, start in enumerate(rng.integers(len(text) - LENGTH, size=150)):
        read = substituted(rng, text[start : start + LENGTH], number % 3)
        reads[f"r{number}"] = reverse_complement(read) if number % 2 else read
    gfa = write_gfa(tmp_path / "g.gfa", {"g": text}, [])
    records = replay(map_to(gfa, write_fastq(tmp_path / "r.fq", reads.items())), Gfa(gfa), reads)
    assert [record.name for record in records] == list(reads)
    leads = []
    for record in records:
        best, second = mismatches_everywhere(text, reads[record.name])[:2]
        assert sum(map(str.__ne__, record.target, reads[record.name])) == best
        # One mismatch of lead is worth a quality of 21 at most.
        assert record.quality <= 22 * (second - best)
        assert record.quality == 60 or second - best < 12
        leads.append(second - best)
    assert min(leads) <= 1 < 12 <= max(leads)


@pytest.mark.parametrize(
    ("overhang", "deleted", "mismatches", "highest_quality"),
    [(1, 0, 1, 20), (3, 0, 4, 60), (0, 8, 4, 10), (0, 10, 6, 30), (0, 14, 6, 10)],
)
def test_an_overhang_or_one_long_gap_beats_a_copy_with_fewer_edits(
    tmp_path, overhang, deleted, mismatches, highest_quality
):
    sim, rng = Simulator(3), np.random.default_rng(3)
    reads = {f"r{number}": sim.dna(LENGTH) for number in range(10)}
    segments = {}
    for name, read in reads.items():
        own = read[:75] + sim.dna(deleted) + read[75 : LENGTH - overhang]
        segments[f"own_{name}"] = sim.dna(30) + own + sim.dna(0 if overhang else 30)
        copy = read[:10] + substituted(rng, read[10:-10], mismatches) + read[-10:]
        segments[f"copy_{name}"] = sim.dna(30) + copy + sim.dna(30)
    gfa = write_gfa(tmp_path / "g.gfa", segments, [])
    records = replay(map_to(gfa, write_fastq(tmp_path / "r.fq", reads.items())), Gfa(gfa), reads)
    assert [record.path for record in records] == [f">own_{name}" for name in reads]
    assert max(record.quality for record in records) <= highest_quality


def mapped_pairs(folder, text, starts):
    """Map pairs of fragments of 400 bases. Returns each one's start, and its two records."""
    gfa = write_gfa(folder / "g.gfa", {"g": text}, [])
    firsts = {f"p{start}": text[start : start + LENGTH] for start in starts}
    seconds = {f"p{start}": reverse_complement(text[start + 250 : start + 400]) for start in starts}
    files = [
        write_fastq(folder / f"{n}.fq", own.items()) for n, own in enumerate((firsts, seconds))
    ]
    reads = {f"{name}/1": read for name, read in firsts.items()}
    reads |= {f"{name}/2": read for name, read in seconds.items()}
    records = replay(map_to(gfa, *files), Gfa(gfa), reads)
    return list(zip(starts, records[::2], records[1::2], strict=True))


def test_a_unique_mate_places_a_read_among_hundreds_of_equal_copies(tmp_path):
    text = family(1, 300, 0)
    starts = [800 * copy + 300 for copy in range(0, 300, 10)]
    for start, first, second in mapped_pairs(tmp_path, text, starts):
        assert (first.path_start, second.path_start) == (start, len(text) - start - 400)
        assert min(first.quality, second.quality) == 60


def test_pairs_inside_a_tandem_array_have_no_quality_even_beside_a_unique_mate(tmp_path):
    sim = Simulator(2)
    text = sim.dna(2000) + sim.dna(60) * 200 + sim.dna(2000)
    for start, first, second in mapped_pairs(tmp_path, text, [1800, *range(2500, 13_000, 700)]):
        assert first.cigar == second.cigar == f"{LENGTH}="
        assert (first.quality, second.quality) == (60 * (start == 1800), 0)


def test_the_reads_of_a_large_array_are_spread_over_all_its_copies(tmp_path):
    """Copies without reads would seem to be deleted, or not to have been sequenced."""
    sim = Simulator(4)
    text = sim.dna(1000) * 60
    pairs = mapped_pairs(tmp_path, text, range(600))
    counts, _ = np.histogram([first.path_start for _, first, _ in pairs], 6, (0, len(text)))
    assert 60 < counts.min() <= counts.max() < 140
