"""Telling the parameters of a site's Nextflow config from mistyped ones of Haploom.

Sites make up their own names, so no list could hold them all. A name that comes from a config is
taken for the site's, unless it is so like one of Haploom's that it is more likely a slip.
"""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from haploom.settings import Settings

# Most of nf-core's institutional configs set these, so they are not worth a warning.
_OF_NF_CORE = re.compile(r"config_profile_\w+|igenomes\w+|awscli")
# Two swapped letters in a name of seven leave this much alike, as difflib measures it.
_MIN_LIKENESS = 0.85


def foreign_names(of_config: Iterable[str], of_pipeline: Sequence[str]) -> list[str]:
    """Return those of a config's parameters that are not meant for Haploom."""
    ours = [*of_pipeline, *Settings.model_fields]
    return [
        name
        for name in of_config
        if _OF_NF_CORE.fullmatch(name) or not get_close_matches(name, ours, 1, _MIN_LIKENESS)
    ]


def foreign_warning(foreign: Iterable[str]) -> str:
    names = ", ".join(name for name in foreign if not _OF_NF_CORE.fullmatch(name))
    return f"Not parameters of Haploom, and left to your config: {names}." if names else ""
