"""Seeded reads, written as FASTQ. It shares no code with the product."""

from math import log

from simulate import reverse_complement


def with_errors(sim, text, rate, indels=0.7):
    """`indels` is the share of the errors that are not substitutions."""
    out, at = [], 0
    while rate and (step := int(log(1 - sim.random(), 1 - rate))) + at < len(text):
        kind, base = sim.random() / (indels or 1e-9), text[at + step]
        wrong = "" if kind < 0.4 else base + sim.dna(1) if kind < 1 else sim.snp(base, 0)[2]
        out += [text[at : at + step], wrong]
        at += step + 1
    return "".join(out) + text[at:]


def fragments(sim, genomes, length, depth, spread=0):
    """Pieces of either strand. A piece's name has the genome's, its start and its end."""
    for name, text in genomes.items():
        for number in range(int(len(text) * depth / length)):
            size = min(len(text), length - spread + sim.below(spread + 1) + sim.below(spread + 1))
            start = sim.below(len(text) - size + 1)
            piece = text[start : start + size]
            yield (
                f"{name}:{start}:{start + size}:{number}",
                reverse_complement(piece) if sim.below(2) else piece,
            )


def write_fastq(path, reads):
    path.write_text("".join(f"@{name}\n{text}\n+\n{'I' * len(text)}\n" for name, text in reads))
    return path


def long_reads(path, sim, genomes, depth, length=4000, rate=0.1):
    pieces = fragments(sim, genomes, length, depth, length // 4)
    return write_fastq(path, [(name, with_errors(sim, text, rate)) for name, text in pieces])


def paired_reads(prefix, sim, genomes, depth, rate=0.003, length=100, fragment=350):
    pieces = list(fragments(sim, genomes, fragment, depth * fragment / (2 * length), fragment // 5))
    return [
        write_fastq(
            prefix.with_name(f"{prefix.name}_{mate}.fq"),
            [
                (f"{name}/{mate}", with_errors(sim, turn(text)[:length], rate, 0))
                for name, text in pieces
            ],
        )
        for mate, turn in ((1, str), (2, reverse_complement))
    ]


def read_fastq(*paths):
    lines = [line for path in paths for line in path.read_text().splitlines()]
    return {name[1:]: text for name, text in zip(lines[::4], lines[1::4], strict=True)}
