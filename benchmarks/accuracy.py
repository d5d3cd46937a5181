"""Variants against simulated truth."""

from collections.abc import Iterable
from pathlib import Path

from calls import CLASSES, Agreement, normalised, paf_calls, vcf_calls
from genomes import Model, Population, Variant, write_population
from measure import available, build_command, measure, report
from sequences import joined_sequence

_TARGETS = {"SNP": 0.9995, "indel": 0.998, "SV": 0.99}
# In a tandem repeat or a duplication, the same change can be written anywhere along it.
_SLACK = 3000


def _haploom(population: Population, scratch: Path, preset: str) -> list[list[Variant]]:
    command = build_command(
        population.reference, population.assemblies, scratch / "out", "--preset", preset
    )
    measure(command)
    return list(vcf_calls(scratch / "out/simple.vcf.gz").values())


def _minimap2(population: Population, scratch: Path) -> list[list[Variant]]:
    calls = []
    for assembly in population.assemblies:
        measure(
            ["minimap2", "-cx", "asm5", "--cs", population.reference, assembly], scratch / "paf"
        )
        calls.append(list(paf_calls(scratch / "paf")))
    return calls


def _agreement(population: Population, calls: Iterable[list[Variant]], slack: int = 0) -> Agreement:
    ref, agreement = joined_sequence(population.reference), Agreement()
    for truth, own in zip(population.truth, calls, strict=True):
        agreement.add(normalised(ref, truth["chr1"]), normalised(ref, own), slack)
    return agreement


def plain_truth(scratch: Path) -> None:
    print("Accuracy: 8 haplotypes of 10 Mb with repeats, exact agreement after normalising")
    population = write_population(scratch, Model(repeats=True), [10_000_000], 8, keep_truth=True)
    agreement = _agreement(population, _haploom(population, scratch, "fast"))
    for kind in CLASSES:
        name = f"F1 of {agreement.counts[kind, 'truth']:,} {kind}s"
        report(name, agreement.f1(kind), at_least=_TARGETS[kind])


def hard_truth(scratch: Path) -> None:
    print("Hard cases: 6 haplotypes of 1 Mb, F1 exact / F1 by length change within 3 kb")
    model = Model(repeats=True, hard=True, sv_spacing=5000)
    population = write_population(scratch, model, [1_000_000], 6, keep_truth=True)
    calls = {"fast": _haploom(population, scratch, "fast")}
    if available("bwa", "mafft"):
        calls["novograph"] = _haploom(population, scratch, "novograph")
    if available("minimap2"):
        calls["minimap2"] = _minimap2(population, scratch)
    scores = {}
    for name, own in calls.items():
        exact, loose = _agreement(population, own), _agreement(population, own, _SLACK)
        scores[name] = [agreement.f1(kind) for agreement in (exact, loose) for kind in CLASSES]
        cells = (f"{kind} {exact.f1(kind):.4f} / {loose.f1(kind):.4f}" for kind in CLASSES)
        print(f"  {name}: {', '.join(cells)}")
    print("  true variants:", *(f"{exact.counts[kind, 'truth']:,} {kind}s" for kind in CLASSES))
    if "novograph" in scores:
        leads = (a - b for a, b in zip(scores["fast"], scores["novograph"], strict=True))
        report("smallest lead of fast over novograph", min(leads), at_least=0)
