"""Filling in the pages' Jinja templates, which lie beside this file and share base.html."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from haploom.report.palette import in_bases, shortened


def render(template: str, **values: object) -> str:
    """Fill in the template with this file name. Values are escaped unless they are `Markup`."""
    loader = FileSystemLoader(Path(__file__).parent)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {
        "count": "{:,}".format,
        "percent": "{:.2%}".format,
        "bases": in_bases,
        "shortened": shortened,
    }
    return environment.get_template(template).render(values)
