"""Reading a file of features, and lifting each of its lines by the rules of its format."""

from collections.abc import Iterator
from pathlib import Path

from haploom.core.errors import bad_file
from haploom.formats.features.feature_lines import Line, Shape, feature_lines
from haploom.lifting.bed_lines import lift_bed
from haploom.lifting.genome_pair import GenomePair
from haploom.lifting.gff_lines import lift_gff
from haploom.lifting.outcomes import Lifted, Outcome

# These would be untrue of the target.
_OF_THE_SOURCE = ("##sequence-region", "##genome-build", "#!genome-", "browser position")


def read_features(path: Path) -> list[Line]:
    """Read a file, and check that each line is a comment or of a known format."""
    lines = []
    for line in feature_lines(path):
        if line.text.startswith("##fileformat=VCF"):
            remedy = r"Give its positions, from `bcftools query -f '%CHROM:%POS\n'`"
            raise bad_file(path, "this is VCF, whose alleles cannot be lifted", remedy)
        if line.cells and not line.shape:
            cause = f"line {line.number} is neither BED, GFF3 nor a position"
            remedy = "Give one of those, with whole numbers, and a position as CONTIG:NUMBER"
            raise bad_file(path, cause, remedy)
        if not line.text.startswith(_OF_THE_SOURCE):
            lines.append(line)
    # Lines that mostly end before they start are positions with a figure, as from `samtools depth`.
    backwards = [int(own.cells[1]) > int(own.cells[2]) for own in lines if own.shape == Shape.BED]
    if len(backwards) > 1 and 2 * sum(backwards) > len(backwards):
        return [
            own._replace(shape=Shape.POSITION) if own.shape == Shape.BED else own for own in lines
        ]
    # Among intervals, this is one that has lost its end, and it counts from 0.
    cut = next((line for line in lines if line.shape == Shape.POSITION), None)
    if cut and any(line.shape >= Shape.BED for line in lines):
        cause = f"line {cut.number} has no end, while other lines have"
        raise bad_file(path, cause, "Correct it, and check that the file is whole")
    return lines


def lift_features(path: Path, lines: list[Line], pair: GenomePair, with_identity: bool) -> Lifted:
    """GFF3 and GTF always say each feature's identity. The others do only `with_identity`."""
    outcomes = [Outcome(line, None if line.cells else line.text) for line in lines]
    features = [own for own in outcomes if own.line.cells]
    result = Lifted(outcomes)
    lift_gff(path, [own for own in features if own.line.shape == Shape.GFF], pair, result)
    others = [own for own in features if own.line.shape != Shape.GFF]
    result.warnings += lift_bed(path, others, pair, with_identity)
    if not features:
        result.warnings.append("it holds no feature.")
    return result


def lifted_texts(result: Lifted) -> Iterator[str]:
    additions = result.additions
    for own in result.outcomes:
        if own.line.cells:
            yield from additions
            additions = []
        if own.text is not None:
            yield own.text
