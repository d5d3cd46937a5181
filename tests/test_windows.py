"""Window bounds and shards."""

from itertools import pairwise

from haploom import Settings
from haploom.formats.sheets.sample_sheets import Assembly
from haploom.msa.shard_file import read_shard
from haploom.stages import preparing
from haploom.stages.aligning import align_haplotype
from haploom.stages.multiple_alignment import select_windows
from simulate import Simulator, apply_variants, write_fasta

WINDOW_SIZE = Settings().window_size
# How far the NovoGraph paper lets a bound move from its multiple of the window size.
MAX_SHIFT = 100

REFERENCE = Simulator(1).dna(45_000)
# The first window would end in a deletion that a bound can leave within MAX_SHIFT, and the second
# in one that it cannot.
SHORT_DELETION = range(WINDOW_SIZE - 40, WINDOW_SIZE + 20)
LONG_DELETION = range(2 * WINDOW_SIZE - 1000, 2 * WINDOW_SIZE + 3000)
WITH_DELETIONS = apply_variants(
    REFERENCE, [(deleted.start, deleted.stop, "") for deleted in (SHORT_DELETION, LONG_DELETION)]
)


def stored_length(sequence):
    """Bounds count along the reference sequences laid end to end, with a separator after each."""
    return len(sequence + "\n")


def shards_of(folder, reference, haplotype, **given):
    """Run the stages of a build up to the choice of windows, for a haplotype of one contig."""
    settings = Settings(**given)
    store, index = folder / "ref", folder / "index"
    regions = preparing.prepare_reference(write_fasta(folder / "ref.fa", reference), store)
    preparing.index_reference(store, index, settings, threads=1)
    fasta = write_fasta(folder / "s.fa", {"contig": haplotype})
    (contigs,) = preparing.prepare_assembly(fasta, Assembly("s.fa"), folder)
    chains = align_haplotype(store, index, contigs, folder, settings, threads=1)
    return [
        read_shard(path)
        for region in regions
        for section in select_windows(store, [chains], region, folder, settings)
        for path in section
    ]


def test_the_paper_moves_a_bound_by_up_to_100_bases_to_the_fewest_gaps(tmp_path):
    (shard,) = shards_of(tmp_path, {"chr": REFERENCE}, WITH_DELETIONS, window_search="fewest-gaps")
    start, at_short_deletion, at_long_deletion, *undisturbed, end = shard.bounds
    assert (start, end) == (0, stored_length(REFERENCE))
    assert SHORT_DELETION.stop <= at_short_deletion <= WINDOW_SIZE + MAX_SHIFT
    assert undisturbed == [3 * WINDOW_SIZE, 4 * WINDOW_SIZE]
    # With a gap everywhere in its reach this bound stays, and is the only one that is no barrier.
    assert at_long_deletion == 2 * WINDOW_SIZE
    assert set(shard.bounds) - set(shard.barriers) == {at_long_deletion}


def test_the_default_searches_on_until_no_variant_is_cut(tmp_path):
    (shard,) = shards_of(tmp_path, {"chr": REFERENCE}, WITH_DELETIONS)
    _start, _at_short_deletion, at_long_deletion, *_ = shard.bounds
    bases_behind_deletion = at_long_deletion - LONG_DELETION.stop
    # Another haplotype could have a long deletion up to a kilobase away.
    assert 1000 < bases_behind_deletion < 1100
    assert shard.barriers == shard.bounds


def test_shards_tile_the_reference_and_are_shorter_where_the_work_is(tmp_path):
    sim = Simulator(2)
    half = 100_000
    reference = sim.dna(2 * half)
    haplotype = sim.diverged(reference[:half], spacing=25) + reference[half:]
    varied, quiet = shards_of(tmp_path, {"chr": reference}, haplotype, shard_size=half)
    assert varied.start == 0
    assert varied.end == quiet.start
    assert quiet.end == stored_length(reference)
    assert varied.end - varied.start < 0.85 * half


def test_small_sequences_share_a_shard_and_each_is_one_window(tmp_path):
    sim = Simulator(3)
    reference = {f"scaffold{number}": sim.dna(300) for number in range(500)}
    (shard,) = shards_of(tmp_path, reference, reference["scaffold7"])
    window_lengths = [end - start for start, end in pairwise(shard.bounds)]
    assert window_lengths == [stored_length(sequence) for sequence in reference.values()]
