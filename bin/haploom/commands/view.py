"""The command `view`: a picture of a locus, with a row for each haplotype."""

import logging
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from haploom.arguments.input_paths import AnyPath
from haploom.arguments.output_paths import require_outputs
from haploom.commands.region_build import selected
from haploom.core.errors import UsageError, bad_file, some_of
from haploom.formats.features.gff_attributes import read_genes
from haploom.formats.files.output_files import write_text
from haploom.report.locus_picture import picture_of
from haploom.report.presence import Picture
from haploom.results.folder import Folder
from haploom.results.genomes import Contigs, genomes_of

if TYPE_CHECKING:
    from haploom.report.presence_plot import DrawnGene

# With these, a file has no date in it.
_METADATA = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DOTS_PER_INCH = 200


def view(
    folder: AnyPath,
    *,
    output: AnyPath,
    region: str | None = None,
    samples: str | Sequence[str] | None = None,
    genes: AnyPath | None = None,
) -> None:
    """Draw a `region` of a build, or all of it, as PNG, SVG or PDF.

    `genes` is a GFF3 file on the reference. With `samples`, only those and the reference are drawn.
    """
    built = Folder.open(Path(folder))
    path = Path(output)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise UsageError(f"{path}: not the name of a picture. End it in .png, .svg or .pdf.")
    require_outputs([path], [genes], built)
    with selected(built, region, samples) as (source, chosen):
        # In a build of a region alone, N stands for all that does not belong to the region.
        picture = picture_of(source, chosen, marks_unknown=source is built)
        drawn_genes = _drawn_genes(source, Path(genes), picture) if genes else []
    file = BytesIO()  # Matplotlib does not survive a failed write.
    # Matplotlib is slow to import, so a wrong call does not wait for it.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It remarks on its font cache.
    from haploom.report.presence_plot import presence_plot
    from haploom.report.style import styled

    with styled():
        figure = presence_plot(picture, drawn_genes)
        figure.savefig(file, format=kind, dpi=_DOTS_PER_INCH, metadata=_METADATA[kind])
    write_text(path, [file.getvalue()])


def _drawn_genes(built: Folder, path: Path, picture: Picture) -> list["DrawnGene"]:
    from haploom.report.presence_plot import DrawnGene

    reference = Contigs(built, genomes_of(built)[0])
    rulers = {reference.number_of(ruler.sequence): ruler for ruler in picture.rulers}
    genes = read_genes(path)
    if all(reference.number_of(gene.contig) is None for gene in genes):
        remedy = f"Give genes on {some_of(reference.names)}, or move them with `haploom lift`"
        raise bad_file(path, "it has no gene on the reference", remedy)
    drawn = []
    for contig, start, end, strand, name in genes:
        ruler = rulers.get(reference.number_of(contig))
        if ruler and start < ruler.positions[-1] and end > ruler.positions[0]:
            # Just inside the gene, so that an insertion at its end is not drawn as part of it.
            columns = ruler.column_of(start + 0.01), ruler.column_of(end - 0.01)
            drawn.append(DrawnGene(*columns, strand, name))
    return sorted(drawn)
