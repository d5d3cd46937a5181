"""The package as a user installs it."""

import os
import re
import shutil
import sys
import tomllib
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import haploom
from running import DATA, ROOT, Output, run


def test_a_wheel_builds_the_example_outside_the_checkout(built, tmp_path):
    pip = sys.executable, "-m", "pip"
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, ROOT)
    run(*pip, "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl"))
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")}}
    found = run(sys.executable, "-c", "import haploom; print(haploom.__file__)", **options)
    assert found.stdout.startswith(str(tmp_path))
    inputs = "--reference", built.reference, "--input", DATA / "samples.csv"
    run(tmp_path / "site/bin/haploom", "build", *inputs, "--outdir", "out", **options)
    assert Output(tmp_path / "out", built.reference).files() == built.files()


def test_a_read_only_copy_of_bin_compiles_nothing(built, tmp_path):
    """As on a cloud, where every task has its own copy."""
    copy = shutil.copytree(
        ROOT / "bin", tmp_path / "bin", ignore=shutil.ignore_patterns("__pycache__")
    )
    run("chmod", "-R", "a-w", copy)
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    inputs = "--reference", built.reference, "--input", DATA / "samples.csv", "-t", 1
    command = sys.executable, "-m", "haploom", "build", *inputs, "--outdir", tmp_path / "out"
    log = run(*command, cwd=copy, env=environment).stderr
    assert "haploom.core.kernels.machine_code" in log
    assert "numba.core.compiler" not in log
    assert not list(copy.rglob("__pycache__"))
    run("chmod", "-R", "u+w", copy)


def test_the_pipeline_and_the_image_have_the_version_of_the_package():
    config = (ROOT / "nextflow.config").read_text()
    assert f"version = '{haploom.__version__}'" in config
    for text in config, (ROOT / "Makefile").read_text():
        assert f"localhost/haploom:{haploom.__version__}" in text


def test_the_images_pins_satisfy_pyproject():
    lines = (ROOT / "containers/requirements.txt").read_text().splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    pinned = {canonicalize_name(name): version for name, version in pins}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        assert pinned[canonicalize_name(needed.name)] in needed.specifier


def test_every_library_that_the_package_imports_is_declared():
    imported = set()
    for path in (ROOT / "bin").rglob("*.py"):
        imported.update(
            re.findall(r"(?m)^ *(?:from (\w+)[\w.]* import |import (\w+))", path.read_text())
        )
    names = {own for pair in imported for own in pair if own} - sys.stdlib_module_names
    providers = packages_distributions()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {canonicalize_name(Requirement(own).name) for own in project["dependencies"]}
    # `compression` is in the standard library from Python 3.14 on, and takes the place of the
    # other.
    for name in names - {"haploom", "compression", "backports"}:
        assert declared & set(map(canonicalize_name, providers[name])), name
