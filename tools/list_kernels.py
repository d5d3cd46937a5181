"""List the kernels that each command calls, by running it on a tiny input of every kind.

`haploom/runtime/compiling.py` reads the list.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from os import environ
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import haploom
from haploom.core.bases import as_bases, reverse_complement
from haploom.core.kernels.stored_kernel import StoredKernel


def kernel_list() -> str:
    callers = defaultdict(list)
    # Each command gets a process of its own, which has called no kernel yet.
    with (
        TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes,
    ):
        for command, run in _runs(Path(folder)):
            for call in processes.submit(_calls_made, run).result():
                callers[call].append(command)
    rows = ([*json.loads(call), sorted(set(callers[call]))] for call in sorted(callers))
    return "[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n"


def _runs(folder: Path) -> list[tuple[str, Callable[[], object]]]:
    genomes = _genomes()
    reference, *assemblies = (_write_fasta(folder / name, genomes[name]) for name in genomes)
    sample = genomes["c"][0]
    starts = range(0, 23_000, 10)
    reads = _write_fasta(folder / "reads", [sample[at : at + 150] for at in starts])
    ends = (as_bases(sample[at + 250 : at + 400]) for at in starts)
    mates = _write_fasta(folder / "mates", [reverse_complement(end).tobytes() for end in ends])
    pairs = reads, mates
    long_reads = _write_fasta(folder / "long", [sample[at : at + 9000] for at in starts[::50]])
    draft = _write_fasta(folder / "draft", [sample[:10_000], sample[10_200:20_000]])
    gfa = folder / "draft.gfa"
    gfa.write_bytes(b"S\t1\t%b\nS\t2\t%b\n" % (sample[:10_000], sample[10_200:20_000]))
    out = folder / "out"

    def run(command: Callable[..., object], *inputs: object, **options: object) -> partial[object]:
        return partial(command, *inputs, **options, threads=1, quiet=True)

    return [
        ("build", run(haploom.build, reference, assemblies, outdir=out)),
        ("verify", run(haploom.verify, out)),
        ("export", partial(_export_all, out, folder / "export")),
        ("genes", run(haploom.genes, out, draft, output=folder / "genes")),
        ("map", run(haploom.map_reads, out, long_reads, output=folder / "gaf", surject=True)),
        ("map", run(haploom.map_reads, out, *pairs, output=folder / "gaf")),
        (
            "genotype",
            run(
                haploom.genotype,
                out,
                pairs,
                sample="c",
                output=folder / "vcf",
                consensus=folder,
                nested=True,
            ),
        ),
        (
            "genotype",
            run(haploom.genotype, out, long_reads, sample="c", output=folder / "vcf", decoy=draft),
        ),
        ("evaluate", run(haploom.evaluate, out, pairs, outdir=folder / "evaluation")),
        ("extend", run(haploom.extend, reference, draft, pairs, outdir=folder / "extended")),
        ("assemble", run(haploom.assemble, pairs, output=folder / "assembled")),
        ("scaffold", run(haploom.scaffold, gfa, long_reads, outdir=folder / "scaffolds")),
    ]


def _export_all(folder: Path, output: Path) -> None:
    for format in "gfa1", "gfa2", "maf", "fasta", "gfa", "giraffe", "sv-vcf", "core", "pangenie":
        haploom.export(folder, format=format, output=output, region="0:1-9000", core_share=0.5)
    haploom.export(folder, format="nested-vcf", output=output)


def _calls_made(run: Callable[[], object]) -> list[str]:
    """Run a command. Returns, as JSON, the module, name and types of each kernel that it called."""
    environ["HAPLOOM_KERNELS"] = ""  # So the command compiles only what it calls.
    run()
    return [
        json.dumps([module, name, types])
        for module in list(sys.modules)
        if module.startswith("haploom.")
        for name, kernel in vars(sys.modules[module]).items()
        if isinstance(kernel, StoredKernel) and kernel.__module__ == module
        for types in kernel.called_with
    ]


def _write_fasta(path: Path, sequences: list[bytes]) -> Path:
    path.write_bytes(b"".join(b">%d\n%b\n" % record for record in enumerate(sequences)))
    return path


def _genomes() -> dict[str, list[bytes]]:
    """The contigs of a reference and some haplotypes, with one of each kind of variation."""
    rng = np.random.default_rng(0)

    def dna(length: int) -> bytes:
        return rng.choice(as_bases("ACGT"), length).tobytes()

    def varied(bases: bytes) -> bytes:
        """With a small indel in every 100 bases."""
        parts = (bases[at : at + 100] for at in range(0, len(bases), 100))
        return b"".join(
            p[: rng.integers(45, 51)] + dna(int(rng.integers(3))) + p[50:] for p in parts
        )

    ref = dna(24_000)
    inserted = dna(3000)
    plasmid = dna(1000)
    flipped = reverse_complement(as_bases(ref[12_000:16_000])).tobytes()
    # With no 15 bases in a row unchanged, only minimap2 finds this.
    faint = bytearray(ref[8000:8900])
    faint[::15] = faint[::15].translate(bytes.maketrans(b"ACGT", b"CGTA"))
    island = dna(300) + faint + dna(300)
    repeat = dna(1000)
    distant = bytearray(ref[:6000])
    for start in range(20, 6000, 200):
        distant[start : start + 180 : 4] = dna(45)
    return {
        "ref": [ref, repeat + dna(500) + repeat],
        "a": [varied(ref[:4000] + inserted + ref[4000:18_000] + ref[19_000:]), plasmid, repeat],
        "b": [varied(ref[:4100] + inserted + ref[4100:12_000] + flipped + ref[16_000:18_500])],
        # A distant haplotype, and contigs that end in an insertion and among indels.
        "d": [bytes(distant)],
        "e": [ref[:8000] + island + ref[8900:17_000]],
        "f": [ref[:8000] + island[:1000], ref[19_000:21_050]],
        "c": [
            varied(ref[:4000] + inserted[:2500] + ref[4000:8000]) + island + ref[8900:],
            varied(plasmid),
        ],
    }
