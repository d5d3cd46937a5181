"""A seeded simulator, and the bundled example that it makes: `python simulate.py FOLDER`.

It shares no code with the product. It draws only with `random()`, the one method whose results
Python promises to keep.
"""

import random
import sys
from pathlib import Path


def reverse_complement(text):
    return text.translate(str.maketrans("ACGT", "TGCA"))[::-1]


def apply_variants(text, variants):
    """Variants are (start, end, new bases), and do not overlap."""
    parts, cursor = [], 0
    for start, end, new in sorted(variants):
        assert start >= cursor
        parts += [text[cursor:start], new]
        cursor = end
    return "".join(parts) + text[cursor:]


def write_fasta(path, records):
    with Path(path).open("w") as file:
        for name, text in records.items():
            file.write(f">{name}\n")
            file.writelines(text[at : at + 100] + "\n" for at in range(0, len(text), 100))
    return path


class Simulator:
    def __init__(self, seed):
        self.random = random.Random(seed).random

    def below(self, limit):
        return int(self.random() * limit)

    def dna(self, length):
        return "".join("ACGT"[self.below(4)] for _ in range(length))

    def snp(self, text, at):
        return at, at + 1, "ACGT".replace(text[at], "")[self.below(3)]

    def small_variants(self, text, spacing, margin=50):
        """SNPs, and one in five an indel of up to 6 bases, `spacing` apart on average."""
        variants, at = [], margin + self.below(spacing)
        while at < len(text) - margin:
            kind, length = self.below(10), 1 + self.below(6)
            if kind == 0:
                variants.append((at, at, self.dna(length)))
            elif kind == 1:
                variants.append((at, at + length, ""))
            else:
                variants.append(self.snp(text, at))
            at = variants[-1][1] + 1 + spacing // 10 + self.below(spacing * 9 // 5)
        return variants

    def diverged(self, text, spacing):
        return apply_variants(text, self.small_variants(text, spacing))


class Example:
    """Three reference sequences, a diploid sample and two haploid ones."""

    NESTED_INSERTION = 8_000
    TANDEM_REPEAT = (15_000, 15_000 + 12 * 24)
    DELETION = (22_000, 23_200)
    INVERSION = (30_000, 34_000)
    N_GAP = (42_000, 42_300)
    TRANSLOCATION = (10_000, 13_000)  # Of chr2, to:
    TRANSLOCATION_TARGET = 50_000
    ORIGIN = 2_500

    def __init__(self, seed=2018):
        sim = self._sim = Simulator(seed)
        unit = sim.dna(24)
        chr1 = apply_variants(sim.dna(60_000), [(*self.TANDEM_REPEAT, unit * 12)])
        self.reference = {"chr1": chr1, "chr2": sim.dna(25_000), "chrM": sim.dna(6_000)}
        self._pool = {name: self._clear_variants(name) for name in self.reference}
        self.truth = {}

        self.inserted = sim.dna(900)
        nested = [sim.snp(self.inserted, 200), (450, 450, sim.dna(120)), (700, 704, "")]
        site, repeat = self.NESTED_INSERTION, self.TANDEM_REPEAT[0]
        self.unplaceable = sim.dna(3_000)

        first = self._haplotype(
            "alpha#1", [(site, site, self.inserted), (repeat, repeat, unit * 3)]
        )
        inserted = apply_variants(self.inserted, nested)
        second = self._haplotype("alpha#2", [(site, site, inserted), (repeat, repeat + 48, "")])
        beta = self._haplotype("beta#1", [(*self.DELETION, ""), (*self.N_GAP, "N" * 300)])
        gamma = self._haplotype("gamma#1", [(repeat, repeat, unit * 5)])
        (start, end), (left, right) = self.INVERSION, self.TRANSLOCATION
        target = self.TRANSLOCATION_TARGET
        self.haplotypes = {
            "alpha#1": {name: first(name) for name in self.reference},
            "alpha#2": {
                "left": second("chr1", 0, 36_000),
                "right": reverse_complement(second("chr1", 36_500)),
                "chr2": second("chr2"),
            },
            "beta#1": {
                "chr1": beta("chr1", 0, start)
                + reverse_complement(beta("chr1", start, end))
                + beta("chr1", end),
                "chr2": reverse_complement(beta("chr2")),
                "chrM": beta("chrM", self.ORIGIN) + beta("chrM", 0, self.ORIGIN),
                "plasmid": self.unplaceable,
            },
            "gamma#1": {
                "chr1": gamma("chr1", 0, target)
                + gamma("chr2", left, right)
                + gamma("chr1", target),
                "chr2": gamma("chr2", 0, left) + gamma("chr2", right),
                "plasmid": reverse_complement(sim.diverged(self.unplaceable, 300)),
            },
        }

    def _clear_variants(self, name):
        """Small variants that keep away from the large ones and from the ends of contigs."""
        busy = {
            "chr1": [self.TANDEM_REPEAT, self.DELETION, self.N_GAP, (36_000, 36_500)]
            + [
                (at, at)
                for at in (*self.INVERSION, self.NESTED_INSERTION, self.TRANSLOCATION_TARGET)
            ],
            "chr2": [(at, at) for at in self.TRANSLOCATION],
            "chrM": [(self.ORIGIN, self.ORIGIN)],
        }[name]
        variants = self._sim.small_variants(self.reference[name], 250)
        return [v for v in variants if all(v[1] < lo - 60 or hi + 60 < v[0] for lo, hi in busy)]

    def _haplotype(self, haplotype, large):
        """A function that spells the haplotype over an interval of the reference."""
        own = {name: [v for v in pool if self._sim.below(2)] for name, pool in self._pool.items()}
        self.truth[haplotype] = {name: list(variants) for name, variants in own.items()}
        own["chr1"] += large

        def spell(name, start=0, end=None):
            text = self.reference[name][start:end]
            inside = [v for v in own[name] if start <= v[0] < start + len(text)]
            return apply_variants(text, [(lo - start, hi - start, new) for lo, hi, new in inside])

        return spell

    def write(self, folder):
        folder = Path(folder)
        folder.mkdir(exist_ok=True)
        write_fasta(folder / "reference.fa", self.reference)
        lines = ["sample,haplotype,fasta"]
        for name, contigs in self.haplotypes.items():
            sample, number = name.split("#")
            write_fasta(folder / f"{sample}.{number}.fa", contigs)
            lines.append(f"{sample},{number},{sample}.{number}.fa")
        (folder / "samples.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    Example().write(sys.argv[1])
