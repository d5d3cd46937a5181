"""Extension, assembly and scaffolding of S. aureus USA300, against its finished genome."""

import json
import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pysam

from datasets import AUREUS, COLI, pacbio_reads
from genomes import reverse_complement
from measure import HAPLOOM, Command, available, measure, report
from sequences import joined_sequence, long_reads, records, short_reads, write_fasta

_GENOME, _REAL_DRAFT = AUREUS / "USA300_FPR3757.fasta.gz", AUREUS.parent / "usa300_contigs.fasta.gz"
_GUIDES = {"close": AUREUS / "COL.fasta.gz", "distant": AUREUS / "RF122.fasta.gz"}
# As in the AlignGraph paper and in QUAST.
_SHORTEST_CONTIG, _MISASSEMBLY = 1000, 1000


class _Hit(NamedTuple):
    start: int
    end: int
    strand: str
    target_start: int
    target_end: int


class Correctness(NamedTuple):
    n50: int
    misassemblies: int
    bases: int
    differences: int


def _hits(fasta: Path, scratch: Path, *options: str) -> dict[str, list[tuple[_Hit, list[str]]]]:
    measure(
        ["minimap2", "-t2", "-cx", "asm5", "-r", "500,500", *options, _GENOME, fasta],
        scratch / "paf",
    )
    found = defaultdict(list)
    for cells in map(str.split, (scratch / "paf").read_text().splitlines()):
        found[cells[0]].append(
            (_Hit(int(cells[2]), int(cells[3]), cells[4], int(cells[7]), int(cells[8])), cells)
        )
    return found


def correctness(fasta: Path, scratch: Path) -> Correctness:
    """Contigs are cut where two alignments of 500 bases disagree by 1 kb. N50 is of the genome."""
    size, pieces, cuts, differences = len(joined_sequence(_GENOME)), list[int](), 0, 0
    for own in _hits(fasta, scratch, "--secondary=no").values():
        hits = sorted(
            hit
            for hit, cells in own
            if hit.end - hit.start >= 500 and int(cells[1]) >= _SHORTEST_CONTIG
        )
        differences += sum(
            len(re.findall("[ID]", c[-1])) + _mismatches(c) for hit, c in own if hit in hits
        )
        for before, hit in zip([None, *hits], hits, strict=False):
            if before and before.strand == hit.strand:
                apart = (
                    hit.target_start - before.target_end
                    if hit.strand == "+"
                    else before.target_start - hit.target_end
                )
                if (apart - (hit.start - before.end) + _MISASSEMBLY) % size < 2 * _MISASSEMBLY:
                    pieces[-1] += hit.end - before.end
                    continue
            pieces.append(hit.end - hit.start)
            cuts += before is not None
    ordered = np.sort(pieces)[::-1]
    return Correctness(
        int(ordered[np.searchsorted(np.cumsum(ordered), size / 2)]), cuts, sum(pieces), differences
    )


def _mismatches(cells: list[str]) -> int:
    return sum(map(int, re.findall(r"(\d+)M", cells[-1]))) - int(cells[9])


def _is_ready(*programs: str) -> bool:
    if not _GENOME.exists():
        print(f"  Not found: {_GENOME}")
    return _GENOME.exists() and available("art_illumina", "minimap2", *programs)


def extension(scratch: Path) -> None:
    print("Extension with 50x pairs of USA300, simulated by art")
    if not _is_ready("velveth", "velvetg"):
        return
    reads = short_reads([joined_sequence(_GENOME)], 50, scratch / "r")
    measure(["velveth", scratch, "31", "-fastq", "-shortPaired", "-separate", *reads])
    drafts = {"real": _REAL_DRAFT}
    for name, more in ("velvet", "10"), ("velvet with pairs", "auto -exp_cov auto"):
        measure(["velvetg", scratch, "-scaffolding", "no", "-cov_cutoff", *more.split()])
        drafts[name] = (scratch / "contigs.fa").rename(scratch / f"{name}.fa")
    for name, draft in drafts.items():
        before = correctness(draft, scratch)
        print(f"  The {name} draft: {before}")
        for kind, guide in _GUIDES.items():
            for options in [], ["--trust-guide"]:
                inputs: Command = ["--reference", guide, "--contigs", draft, "--reads", *reads]
                cost = measure(
                    [
                        *HAPLOOM,
                        "extend",
                        *inputs,
                        "--outdir",
                        scratch / "out",
                        "--force",
                        "-t2",
                        *options,
                    ]
                )
                after = correctness(scratch / "out/contigs.fa.gz", scratch)
                pairs = json.loads((scratch / "out/extension.json").read_text())["pairs"]
                print(f"  {kind} guide {' '.join(options)}: {after}; {cost}")
                report("  % rise in N50", 100 * after.n50 / before.n50 - 100, at_least=90)
                report(
                    "  new misassemblies per Mb",
                    1e6 * (after.misassemblies - before.misassemblies) / after.bases,
                    1.6,
                )
                report("  minutes per million pairs", cost.wall / 60 / pairs * 1e6, at_most=2)


def scaffolding(scratch: Path) -> None:
    print("USA300 from 50x pairs by art and 20x long reads by pbsim")
    if not _is_ready("pbsim"):
        return
    genome, gfa = joined_sequence(_GENOME), scratch / "graph.gfa"
    # Reads must also cross the origin of the circle.
    turned = genome[len(genome) // 2 :] + genome[: len(genome) // 2]
    reads = short_reads([genome, turned], 50, scratch / "r")
    long = long_reads(genome * 2, 10, scratch / "long")[0]
    print(f"  assemble: {measure([*HAPLOOM, 'assemble', '--reads', *reads, '-o', gfa, '-t2'])}")
    options: Command = ["--long-reads", long, "--outdir", scratch / "out", "-t2"]
    print(f"  scaffold: {measure([*HAPLOOM, 'scaffold', gfa, *options])}")
    segments = [line.split() for line in gfa.read_bytes().splitlines() if line.startswith(b"S")]
    places = {}
    for _, name, bases, *_ in (cells for cells in segments if len(cells[2]) >= 1100):
        found = [
            (at, sign)
            for sign, own in (("+", bases), ("-", reverse_complement(bases)))
            for at in _places(own, genome)
        ]
        if len(found) == 1:
            places[name.decode()] = found[0]
    truth = [name + places[name][1] for name in sorted(places, key=places.__getitem__)]
    with pysam.FastxFile(str(scratch / "out/scaffolds.fa.gz")) as file:
        comment = str(max(file, key=lambda record: len(record.sequence or "")).comment)
    steps = comment.split()[0].removeprefix("segments=").split(",")
    flipped = [step[:-1] + "+-"[step[-1] == "+"] for step in reversed(steps)]
    is_true = any(
        len(own) == len(truth) and f",{','.join(truth)}," in f",{','.join(own * 2)},"
        for own in (steps, flipped)
    )
    print(
        f"  {len(segments):,} segments, {len(truth)} unique of 1,100 bases and more, "
        f"{len(steps)} in the longest scaffold"
    )
    report("one circle in the true order", int(is_true and "circular=true" in comment), at_least=1)


def real_scaffolding(scratch: Path) -> None:
    print("The real draft of E. coli K-12 in ragout-examples, with 9x of real PacBio reads")
    if not available("minimap2"):
        return
    genome, reads = pacbio_reads(scratch)
    contigs = records(COLI / "mg1655_contigs.fasta.gz")
    gfa = scratch / "draft.gfa"
    gfa.write_bytes(b"".join(b"S\t%b\t%b\n" % (n.encode(), s) for n, s in contigs.items()))
    options: Command = ["--long-reads", reads, "--outdir", scratch / "out", "-t2", "--force"]
    print(f"  {measure([*HAPLOOM, 'scaffold', gfa, *options])}")
    draft = write_fasta(scratch / "draft.fa", contigs)
    measure(["minimap2", "-x", "asm5", "--secondary=no", genome, draft], scratch / "paf")
    places: dict[str, list[str]] = {}
    for cells in map(str.split, (scratch / "paf").read_text().splitlines()):
        places.setdefault(cells[0], cells)
    size = len(joined_sequence(genome))
    lengths, is_right = [], []
    with pysam.FastxFile(str(scratch / "out/scaffolds.fa.gz")) as file:
        for record in file:
            lengths.append(len(record.sequence or ""))
            steps = str(record.comment).split()[0].removeprefix("segments=").split(",")
            is_right += [_follows(places, *pair, size) for pair in pairwise(steps)]
    ordered = np.sort(lengths)[::-1]
    n50 = int(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])
    report("N50", n50, at_least=450_000)
    report(f"wrong joins, of {len(is_right)}", is_right.count(False), at_most=0)


def _follows(places: dict[str, list[str]], first: str, second: str, size: int) -> bool:
    """Tell whether two steps lie in this order and direction, within a long read of each other."""
    intervals, directions = [], []
    for step in first, second:
        _, length, start, end, strand, _, _, target_start, *_ = places[step[:-1]]
        left = int(target_start) - (int(start) if strand == "+" else int(length) - int(end))
        intervals.append((left, left + int(length)))
        directions.append(strand == step[-1])
    (_, left_end), (right_start, _) = intervals if directions[0] else intervals[::-1]
    return directions[0] == directions[1] and (right_start - left_end + 2000) % size < 22_000


def _places(bases: bytes, circle: bytes) -> list[int]:
    """By its middle, as one segment runs across the origin."""
    return [match.start() for match in re.finditer(bases[len(bases) // 2 - 500 :][:1000], circle)]
