"""The formats of `export`. They stand apart, as `--help` must not wait for numpy."""

from typing import Literal

Format = Literal[
    "gfa",
    "gfa1",
    "gfa2",
    "giraffe",
    "maf",
    "fasta",
    "pangenie",
    "sv-vcf",
    "nested-vcf",
    "core",
    "distances",
]
