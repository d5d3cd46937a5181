"""The two VCF algorithms as the paper words them, a column at a time, on rows of text.

A row has a letter or '-' in each column that it spans, and a space in the others.
"""

REFERENCE = "reference"


def ungapped(text):
    return text.replace("-", "")


def span(row):
    return len(row) - len(row.lstrip()), len(row.rstrip()) - 1


def simple_variants(ref, row):
    """(start, reference bases, contig bases) of each run, less the match that opens it."""
    first, last = span(row)
    position, running_ref, running_contig, found = len(ungapped(ref[:first])), "", "", []
    for ref_letter, letter in zip(ref[first : last + 1], row[first : last + 1], strict=True):
        if ref_letter == letter == "-":
            continue
        if ref_letter == letter:
            old, new = ungapped(running_ref), ungapped(running_contig)
            if old != new:
                found.append((position - len(old) + 1, old[1:], new[1:]))
            running_ref = running_contig = ""
        running_ref, running_contig = running_ref + ref_letter, running_contig + letter
        position += ref_letter != "-"
    return found


def split_at_long_gaps(ref, row, u2):
    """The parts of a row that are left by deletions above U2, each pruned to matching ends."""
    matches = [c for c, letter in enumerate(row) if letter == ref[c] != "-"]
    parts = [[matches[0], matches[0]]]
    for column in matches[1:]:
        between = range(parts[-1][1] + 1, column)
        pairwise = "".join(row[c] for c in between if (row[c], ref[c]) != ("-", "-"))
        if "-" * (u2 + 1) in pairwise:
            parts.append([column, column])
        parts[-1][1] = column
    return [(" " * a + row[a : b + 1]).ljust(len(row)) for a, b in parts]


def universal_variants(ref, rows, u1, u2):
    """(start, reference bases, other haplotypes) of each flush, less its first, shared base."""
    contigs = dict(enumerate(part for row in rows for part in split_at_long_gaps(ref, row, u2)))
    text = {**contigs, REFERENCE: ref}
    current, position, found = {("", REFERENCE)}, 0, []
    for column, ref_letter in enumerate(ref):
        for contig, row in contigs.items():
            if span(row)[0] == column and len(current) < u1:
                current |= {(sequence, contig) for sequence, _ in current}

        appended = {text[source][column] for _, source in current}
        current = {(seq + ungapped(text[source][column]), source) for seq, source in current}
        if ref_letter != "-":
            position += 1
        if appended == {ref_letter} != {"-"} and column:
            flushed = found[-1][3] if found else 0
            plain = ungapped(ref)[flushed + 1 : position - 1]
            others = {sequence[1:-1] for sequence, _ in current} - {plain}
            found.append((flushed + 1, plain, others, position - 1))
            current = {(sequence[-1], source) for sequence, source in current}

        leaving = [contig for contig, row in contigs.items() if span(row)[1] == column]
        for contig in leaving:
            affected = {sequence for sequence, source in current if source == contig}
            onward = {source for _, source in current if source not in leaving}
            if len(current) >= u1:
                onward = {REFERENCE}
            current = {(sequence, source) for sequence, source in current if source != contig}
            current |= {(sequence, source) for sequence in affected for source in onward}
    return [record[:3] for record in found if record[2]]
