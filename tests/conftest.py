import os

import pytest
from hypothesis import HealthCheck, settings

from running import DATA, build
from simulate import Example

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("HAPLOOM_TEST_EXAMPLES", "200")),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def example():
    return Example()


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The bundled example, built with the defaults. Tests must not change it."""
    outdir = tmp_path_factory.mktemp("example") / "out"
    return build(outdir, DATA / "reference.fa", "--input", DATA / "samples.csv")


@pytest.fixture(scope="session")
def built_as_in_the_paper(tmp_path_factory):
    outdir = tmp_path_factory.mktemp("novograph") / "out"
    options = "--input", DATA / "samples.csv", "--preset", "novograph"
    return build(outdir, DATA / "reference.fa", *options)
