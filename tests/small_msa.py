"""Small MSAs as text, for tests of what is made from an MSA. paper_vcf.py shows their form."""

from collections import Counter

import numpy as np
from hypothesis import strategies as st

from haploom.align.base.alignment import SURE_QUALITY
from haploom.align.base.edits import ROW, Edits
from haploom.align.chains.unsure import END_OF_OTHER_PLACE, unsure_table
from haploom.core.bases import as_bases
from haploom.core.store import SEPARATOR
from haploom.msa.rows import edits_of_columns
from haploom.msa.shard_msa import MSA_ROW, Haplotype, ShardMsa
from paper_vcf import span, ungapped

AS_REFERENCE = "="


@st.composite
def small_msas(draw, letters="AAC"):
    """Draw the reference row and up to five others, each of which begins and ends with a match."""
    ref = "G" + draw(st.text(letters + "-", min_size=3, max_size=22)) + "T"
    ref_columns = [column for column, letter in enumerate(ref) if letter != "-"]
    rows = []
    for _ in range(draw(st.integers(1, 5))):
        first, last = sorted(draw(st.sampled_from(ref_columns)) for _ in range(2))
        if draw(st.booleans()):
            first, last = 0, len(ref) - 1
        similarity = draw(st.integers(1, 12))
        choices = st.sampled_from(AS_REFERENCE * similarity + "--" + letters)
        row = " " * first
        for column in range(first, last + 1):
            letter = draw(choices) if first < column < last else AS_REFERENCE
            row += ref[column] if letter == AS_REFERENCE else letter
        rows.append(row.ljust(len(ref)))
    return ref, rows


def as_shard_msa(ref, rows, haplotypes=None, qualities=60):
    """Return the reference's bases and the MSA. By default each row is a haplotype of its own."""
    haplotypes = haplotypes or range(len(rows))
    table = np.zeros(len(rows), MSA_ROW)
    table["haplotype"] = haplotypes
    table["chain"] = range(len(rows))
    table["quality"] = qualities
    edits_of_rows = []
    for number, row in enumerate(rows):
        first, last = span(row)
        start = len(ungapped(ref[:first]))
        table["start"][number] = start
        table["end"][number] = len(ungapped(ref[: last + 1]))
        table["query_end"][number] = len(ungapped(row.strip()))
        edits = edits_of_columns(as_bases(ref[first : last + 1]), as_bases(row.strip()), start)
        edits_of_rows.append(edits.with_column(ROW, number))
    names = [Haplotype(f"s{number}", 1) for number in range(max(haplotypes) + 1)]
    bases = as_bases(ungapped(ref) + chr(SEPARATOR))
    edits = Edits.joined(edits_of_rows).coalesced()
    rows = np.flatnonzero(table["quality"] < SURE_QUALITY)
    unsure = unsure_table(rows, table["start"][rows], table["end"][rows], END_OF_OTHER_PLACE)
    barriers = np.array([0, len(bases)])
    return bases, ShardMsa(names, table, edits, barriers, Counter(), unsure=unsure)
