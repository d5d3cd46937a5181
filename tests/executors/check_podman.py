"""The test profile in the image, with no network. Run by `make test-podman`, as root.

The base image is made from this machine's own apt sources, so nothing is pulled.
"""

import os
import shutil

import pytest

from pipeline import assert_as_local, nextflow, submitted, with_reads
from running import ROOT, run

BASE, IMAGE = "localhost/haploom-test-base", "localhost/haploom-test"
# Podman's default limits are above those of a machine that is itself a container.
ULIMITS = ["nofile=20000:20000", "nproc=4096:4096"]
# The shell that runs each task's script. It works only in the image and without a network, and it
# kills the first task that writes a section.
PROBE = """#!/bin/bash
test -d /opt/haploom && test "$(ls /sys/class/net)" = lo || exit 1
if grep -q "run_stage.py write_section" "${@: -1}" && mkdir /marks/killed 2> /dev/null; then
    timeout --signal=KILL 0.3 bash "${@: -1}"
    exit
fi
exec bash -euo pipefail "${@: -1}"
"""


@pytest.fixture(scope="module")
def podman(tmp_path_factory):
    folder = tmp_path_factory.mktemp("podman")
    conf = folder / "containers.conf"
    conf.write_text(
        f'[containers]\ndefault_ulimits = {ULIMITS}\nnetns = "none"\n[engine]\nruntime = "runc"\n'
    )
    environment = {**os.environ, "CONTAINERS_CONF": str(conf)}
    if BASE not in run("podman", "images", env=environment).stdout:
        wanted = "Origin: Debian", "Codename: bookworm"
        mirror = run("apt-get", "indextargets", "--format", "$(REPO_URI)", *wanted).stdout.split()[
            0
        ]
        validity = run("apt-config", "dump", "Acquire::Check-Valid-Until").stdout.strip()
        options = [f"--aptopt={validity}"] if validity else []
        run("mmdebstrap", "--variant=apt", *options, "bookworm", folder / "base.tar", mirror)
        run("podman", "import", folder / "base.tar", BASE, env=environment)
    options = ["--network=host", "--layers", *(f"--ulimit={limit}" for limit in ULIMITS)]
    if "PIP_CERT" in os.environ:
        options.append(f"--secret=id=certificates,src={os.environ['PIP_CERT']}")
    variables = f"BASE={BASE}", f"IMAGE={IMAGE}", f"BUILD_OPTIONS={' '.join(options)}"
    run("make", "-C", ROOT, "image", *variables, env=environment)
    return environment


def test_the_image_loads_its_libraries_on_a_processor_without_avx2(podman):
    emulator = "-v", f"{shutil.which('qemu-x86_64-static')}:/qemu"
    imports = "import numba, polars, pysam, spoa; spoa.poa(['ACGT', 'AGT'])"
    imports += "; print(polars.Series([1, 2]).sum())"
    command = "/qemu", "-cpu", "IvyBridge", "/opt/haploom/bin/python3", "-c", imports
    assert run("podman", "run", "--rm", *emulator, IMAGE, *command, env=podman).stdout == "3\n"


@pytest.mark.parametrize("as_on_a_cloud", [False, True])
def test_the_test_profile_gives_the_bytes_of_a_local_run(
    built, example, podman, tmp_path, as_on_a_cloud
):
    probe = tmp_path / "probe.config"
    (tmp_path / "shell").write_text(PROBE)
    (tmp_path / "shell").chmod(0o755)
    (tmp_path / "marks").mkdir()
    mounts = f"-v {tmp_path}/shell:/probe -v {tmp_path}/marks:/marks"
    lines = [f"podman.runOptions = '{mounts}'", "process.shell = ['/probe']"]
    if as_on_a_cloud:
        lines += ["process.scratch = true", "process.stageInMode = 'copy'"]
    probe.write_text("\n".join(lines))
    arguments = "-profile", "test,podman", "--container", IMAGE, "-c", probe
    arguments += with_reads(tmp_path, example)
    done = nextflow(tmp_path, *arguments, CONTAINERS_CONF=podman["CONTAINERS_CONF"])
    assert submitted(done).count("ALIGN_HAPLOTYPE") == 4
    assert "Re-submitted process > BUILD:WRITE_SECTION" in done.stdout
    assert_as_local(tmp_path, built)
