"""The command `lift`: features or positions from one genome of a build to another."""

from collections import Counter
from pathlib import Path

from haploom.arguments.input_paths import AnyPath
from haploom.arguments.output_paths import require_outputs
from haploom.core.errors import bad_file, some_of
from haploom.formats.files.output_files import beside, write_text
from haploom.lifting.features import lift_features, lifted_texts, read_features
from haploom.lifting.genome_pair import GenomePair
from haploom.lifting.intervals import REASONS
from haploom.results.folder import Folder
from haploom.results.genomes import find_genome
from haploom.runtime.progress import Reporter


def lift(
    folder: AnyPath,
    file: AnyPath,
    *,
    source: str,
    target: str,
    output: AnyPath,
    unlifted: AnyPath | None = None,
    identity: bool = False,
    quiet: bool = False,
) -> dict[str, int]:
    """Move the features of a BED, GFF3 or GTF `file`, or its positions, from `source` to `target`.

    Those that do not lift are listed in `unlifted`, by default `output` with .unlifted added. With
    `identity`, BED and positions get a last column that says it, as GFF3 and GTF always do.
    Returns the numbers of the `lifted` and the `unlifted`.
    """
    built = Folder.open(Path(folder))
    given, path = Path(file), Path(output)
    rest = Path(unlifted) if unlifted else beside(path, f"{path.name}.unlifted")
    require_outputs([path, rest], [given], built)
    genomes = find_genome(built, source, "--from"), find_genome(built, target, "--to")
    lines = read_features(given)
    pair = GenomePair(built, *genomes)
    result = lift_features(given, lines, pair, identity)

    failed = [(own.reason, own.line.text) for own in result.outcomes if own.reason]
    reasons = Counter(reason for reason, _ in failed)
    total = sum(bool(line.cells) for line in lines)
    if total and reasons["unknown_contig"] == total:
        remedy = f"Check --from, whose contigs are {some_of(pair.lifter.source.headers)}"
        raise bad_file(given, f"none of its contigs is one of {source}", remedy)
    write_text(path, (f"{text}\n".encode() for text in lifted_texts(result)))
    if rest:
        write_text(rest, (f"#{why}: {REASONS[why]}\n{text}\n".encode() for why, text in failed))

    reporter = Reporter(quiet)
    reporter.say(f"Lifted {total - len(failed):,} of {total:,}.")
    if failed:
        counts = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
        where = f"See {rest}" if rest else "Give --unlifted to list them"
        reporter.warn(f"{len(failed):,} did not lift ({counts}). {where}.")
    for warning in result.warnings:
        reporter.warn(f"{given}: {warning}")
    return {"lifted": total - len(failed), "unlifted": len(failed)}
