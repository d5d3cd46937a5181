"""The test profile on a one-node Slurm. Run by `make test-slurm`, as root.

Both daemons and Nextflow run in a network namespace of their own.
"""

import socket

from pipeline import assert_as_local, nextflow, submitted, with_reads

CONFIG = """
ClusterName=haploom
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/jobs.txt
NodeName=localhost CPUs=2 RealMemory=8000
PartitionName=other Nodes=localhost Default=YES State=DOWN
PartitionName=graphs Nodes=localhost State=UP
"""
# The first job that writes a section is cancelled as it starts.
QUICK_AND_UNLUCKY = """
executor.pollInterval = '500ms'
process {
    withName: WRITE_SECTION {
        beforeScript = { task.attempt == 1 ? 'scancel $SLURM_JOB_ID; sleep 9' : '' }
    }
}
"""
WITH_SLURM = """
ip link set lo up && ip address add 127.0.0.2/8 dev lo || exit
slurmctld -D > slurmctld.log 2>&1 & controller=$!
slurmd -D -N localhost > slurmd.log 2>&1 & node=$!
trap 'kill $controller $node; wait' EXIT
for _ in $(seq 60); do sinfo -h -t idle -o %T 2> /dev/null | grep -q idle && break; sleep 0.5; done
"$@"
"""


def test_the_test_profile_gives_the_bytes_of_a_local_run(built, example, tmp_path):
    for folder in "state", "spool":
        (tmp_path / folder).mkdir()
    config = tmp_path / "slurm.conf"
    config.write_text(CONFIG.format(host=socket.gethostname().split(".")[0], folder=tmp_path))
    (tmp_path / "quick.config").write_text(QUICK_AND_UNLUCKY)
    arguments = (
        "-profile",
        "test,slurm",
        "--queue",
        "graphs",
        "--account",
        "lab",
        "-c",
        "quick.config",
        *with_reads(tmp_path, example),
    )
    prefix = "unshare", "-n", "bash", "-c", WITH_SLURM, "slurm"
    done = nextflow(tmp_path, *arguments, prefix=prefix, SLURM_CONF=str(config))
    assert "Re-submitted process > BUILD:WRITE_SECTION" in done.stdout
    jobs = (tmp_path / "jobs.txt").read_text().splitlines()
    assert len(jobs) == len(submitted(done)) + 1
    assert all("Partition=graphs" in job and "Account=lab" in job for job in jobs)
    assert_as_local(tmp_path, built)
