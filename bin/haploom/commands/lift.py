"""The command `lift`: features or positions from one genome of a build to another."""

from collections import Counter
from pathlib import Path

from haploom.errors import bad_file
from haploom.formats.irregularities import some_of
from haploom.formats.outputs import is_stream, require_writable, write_text
from haploom.lifting.blocks import Visits, align_walks
from haploom.lifting.features import lift_features, read_features
from haploom.lifting.intervals import REASONS, Lifter
from haploom.results.folder import Folder
from haploom.results.genomes import Contigs, Genome, find_genome
from haploom.results.indexed_graph import open_indexed_graph
from haploom.workflow.inputs import AnyPath
from haploom.workflow.output_folder import require_not_of_build
from haploom.workflow.progress import Reporter


def lift(
    folder: AnyPath,
    file: AnyPath,
    *,
    source: str,
    target: str,
    output: AnyPath,
    unlifted: AnyPath | None = None,
    quiet: bool = False,
) -> dict[str, int]:
    """Move the features of a BED or GFF3 `file`, or its positions, from `source` to `target`.

    Those that do not lift are listed in `unlifted`, by default `output` with .unlifted added.
    Returns the numbers of the `lifted` and the `unlifted`.
    """
    built = Folder.open(Path(folder))
    given, path = Path(file), Path(output)
    beside = None if is_stream(path) else path.with_name(f"{path.name}.unlifted")
    rest = Path(unlifted) if unlifted else beside
    for written in filter(None, [path, rest]):
        require_writable(written, [given])
        require_not_of_build(written, built)
    genomes = find_genome(built, source, "--from"), find_genome(built, target, "--to")
    lines = read_features(given)
    lifter = _lifter(built, *genomes)
    features = lift_features(lines, lifter)

    reasons = Counter(feature.reason for feature in features if feature.reason)
    total = sum(bool(line.cells) for line in lines)
    if total and reasons["unknown_contig"] == total:
        remedy = f"Check --from, whose contigs are {some_of(lifter.source.names)}"
        raise bad_file(given, f"none of its contigs is one of {source}", remedy)
    write_text(path, (f"{own.lifted}\n".encode() for own in features if own.lifted is not None))
    if rest:
        failed = ((own.reason, own.line.text) for own in features if own.reason)
        write_text(rest, (f"#{why}: {REASONS[why]}\n{text}\n".encode() for why, text in failed))

    reporter = Reporter(quiet)
    reporter.say(f"Lifted {total - reasons.total():,} of {total:,}.")
    if reasons:
        counts = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
        where = f"See {rest}" if rest else "Give --unlifted to list them"
        reporter.warn(f"{reasons.total():,} did not lift ({counts}). {where}.")
    return {"lifted": total - reasons.total(), "unlifted": reasons.total()}


def _lifter(built: Folder, source: Genome, target: Genome) -> Lifter:
    contigs = Contigs(built, source), Contigs(built, target)
    with open_indexed_graph(built) as graph:
        visits = Visits.of(graph, source, contigs[0]), Visits.of(graph, target, contigs[1])
    return Lifter(align_walks(*visits), *contigs)
