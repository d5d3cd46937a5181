"""Print Haploom's figures beside their targets: `python benchmarks/run.py --data DIR`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

import accuracy
import chromosome_reads
import cohort
import command_growth
import copy_numbers
import drafts
import exports
import gene_tables
import genotyping
import human_repeats
import isolates
import left_out
import mapping
import mummer
import nested_calls
import outbreak
import read_speed
import real_drafts
import real_reads
import report_cost
import scale
import sharing
import speed
from datasets import find_datasets
from measure import build_command, measure

_PARTS = (
    "speed",
    "accuracy",
    "repeats",
    "sharing",
    "growth",
    "commands",
    "bacteria",
    "cohort",
    "staging",
    "limits",
    "human",
    "exports",
    "genes",
    "outbreak",
    "report",
    "mapping",
    "reads",
    "genotyping",
    "copies",
    "chromosome",
    "evaluation",
    "drafts",
)


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(_PARTS))
@click.option(
    "--data", type=click.Path(exists=True, path_type=Path), help="Holds mhc/, c4/, drb1/, tritici/."
)
@click.option("--repeats", default=3, show_default=True, help="Runs of each timing on real data.")
def main(parts: tuple[str, ...], data: Path | None, repeats: int) -> None:
    """Run the PARTS, or all of them. Peers are taken from the PATH."""
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    datasets = find_datasets(data)
    for name in {"mhc", "c4", "drb1", "tritici", "aureus"} - datasets.keys():
        print(f"Data not found: {name}")
    jobs: dict[str, list[Callable[[Path], None]]] = {
        "speed": [
            lambda _: speed.start_up(),
            scale.one_contig,
            *(
                partial(speed.real_data, name, own, repeats=repeats)
                for name, own in datasets.items()
            ),
        ],
        "accuracy": [accuracy.plain_truth, accuracy.hard_truth],
        "repeats": [
            human_repeats.variants_in_repeats,
            human_repeats.planted_rearrangements,
            real_drafts.on_own_genomes,
        ],
        "sharing": [
            sharing.bacteria,
            *(
                partial(sharing.real_data, name, own)
                for name, own in datasets.items()
                if name in ("mhc", "drb1")
            ),
            sharing.drafts_beside_their_strains,
        ],
        "bacteria": [scale.many_bacteria],
        "report": [report_cost.many_viruses, report_cost.long_genomes],
        "cohort": [cohort.both_drivers],
        "growth": [scale.growth],
        "commands": [command_growth.viruses, command_growth.samples],
        "limits": [scale.limits],
        "human": [scale.human],
        "exports": [exports.lifted_genes, exports.distances, exports.structural_variants],
        "genes": [gene_tables.resistance_genes, gene_tables.many_genomes, nested_calls.plasmids],
        "outbreak": [outbreak.real_pairs, outbreak.simulated],
        "drafts": [drafts.extension, drafts.scaffolding, drafts.real_scaffolding],
        "mapping": [partial(mapping.real_long_reads, repeats=repeats)],
        "reads": [read_speed.chromosome],
        "genotyping": [
            genotyping.simulated,
            real_reads.known_alleles,
            isolates.consensus_beside_draft,
        ],
        "copies": [partial(copy_numbers.c4, datasets["c4"])] if "c4" in datasets else [],
        "chromosome": [chromosome_reads.on_ninety_haplotypes],
    }
    if "c4" in datasets:
        jobs["genes"].append(partial(gene_tables.c4, datasets["c4"]))
    if "mhc" in datasets:
        mhc = datasets["mhc"]
        jobs["reads"].insert(0, partial(read_speed.mhc, mhc))
        jobs["genes"] += (
            partial(gene_tables.tandem_array, mhc),
            partial(nested_calls.insertions, mhc),
        )
        jobs["accuracy"].append(partial(mummer.snps_on_mhc, mhc))
        jobs["genotyping"] += partial(genotyping.left_out, mhc), partial(genotyping.off_target, mhc)
        pairs = ("MANN", "SSTO"), ("APD", "QBL")
        jobs["genotyping"] += [partial(left_out.mhc_pair, mhc, names=names) for names in pairs]
        jobs["copies"] += [
            partial(job, mhc)
            for job in (
                copy_numbers.tandem_array,
                copy_numbers.recombinants,
                copy_numbers.large_panel,
            )
        ]
        jobs["staging"] = [partial(cohort.staged_bytes, mhc)]
        jobs["evaluation"] = [partial(genotyping.evaluation, mhc)]
        jobs["mapping"] += [
            partial(mapping.exact_reads, mhc),
            partial(mapping.noisy_reads, mhc, repeats=repeats),
        ]
    for job in [_compile_kernels, *(job for part in parts or _PARTS for job in jobs.get(part, []))]:
        with TemporaryDirectory() as scratch:
            job(Path(scratch))


def _compile_kernels(scratch: Path) -> None:
    example = Path(__file__).parents[1] / "tests/data"
    measure(
        build_command(
            example / "reference.fa", [], scratch, "--input", str(example / "samples.csv")
        )
    )


if __name__ == "__main__":
    main()
