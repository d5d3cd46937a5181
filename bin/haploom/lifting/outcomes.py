"""What has become of the lines of a file."""

from dataclasses import dataclass, field

from haploom.formats.features.feature_lines import Line


@dataclass
class Outcome:
    """A line has either its new text or the reason why it did not lift."""

    line: Line
    text: str | None = None
    reason: str | None = None


@dataclass
class Lifted:
    outcomes: list[Outcome]
    # Lines that the output needs before its first feature.
    additions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
