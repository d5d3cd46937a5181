"""Window bounds and shards."""

from itertools import pairwise

from haploom import Settings
from haploom.formats.sheet import Assembly
from haploom.msa.windows import Shard
from haploom.workflow import stages
from simulate import Simulator, apply_variants, write_fasta


def shards_of(folder, reference, haplotype, **given):
    settings = Settings(**given)
    store, index, found, chains = (folder / name for name in ("ref", "index", "found", "chains"))
    regions = stages.prepare_reference(write_fasta(folder / "ref.fa", reference), store)
    stages.index_reference(store, index, settings, 1)
    fasta = write_fasta(folder / "s.fa", {"contig": haplotype})
    (contigs,) = stages.prepare_assembly(fasta, Assembly("s.fa"), folder)
    stages.align_contigs(store, index, contigs, found, settings, 1)
    stages.chain_alignments(store, index, contigs, found, chains, settings)
    paths = [
        p
        for region in regions
        for p in stages.select_windows(store, [chains], region, folder, settings)
    ]
    return [Shard.read(path) for path in paths]


REFERENCE = Simulator(1).dna(45_000)
DELETIONS = apply_variants(REFERENCE, [(9960, 10_020, ""), (19_000, 23_000, "")])


def test_the_paper_moves_a_bound_by_up_to_100_bases_to_the_fewest_gaps(tmp_path):
    (shard,) = shards_of(tmp_path, {"chr": REFERENCE}, DELETIONS, window_search="fewest-gaps")
    assert 10_020 <= shard.bounds[1] <= 10_100
    assert shard.bounds[2:] == [20_000, 30_000, 40_000, 45_001]
    assert set(shard.bounds) - set(shard.barriers) == {20_000}


def test_the_default_searches_on_until_no_variant_is_cut(tmp_path):
    (shard,) = shards_of(tmp_path, {"chr": REFERENCE}, DELETIONS)
    assert 23_000 < shard.bounds[2] < 23_100
    assert shard.barriers == shard.bounds


def test_shards_tile_the_reference_and_are_shorter_where_the_work_is(tmp_path):
    sim = Simulator(2)
    reference = sim.dna(200_000)
    haplotype = sim.diverged(reference[:100_000], 25) + reference[100_000:]
    first, second = shards_of(tmp_path, {"chr": reference}, haplotype, shard_size=100_000)
    assert (first.start, first.end, second.end) == (0, second.start, 200_001)
    assert first.end < 85_000


def test_small_sequences_share_a_shard(tmp_path):
    sim = Simulator(3)
    reference = {f"scaffold{number}": sim.dna(300) for number in range(500)}
    (shard,) = shards_of(tmp_path, reference, reference["scaffold7"])
    assert [end - start for start, end in pairwise(shard.bounds)] == [301] * 500
