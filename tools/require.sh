#!/usr/bin/env bash
# Usage: require.sh PACKAGE...
# Installs those of these Debian packages whose content is missing, or names them and fails.
set -eu
python=${PYTHON:-python3}

present() {
    case $1 in
        build-essential) command -v cc ;;
        zlib1g-dev) echo '#include <zlib.h>' | cc -E - ;;
        python3-venv) "$python" -c 'import ensurepip' ;;
        python3-dev) test -f "$("$python" -c 'import sysconfig as s; print(s.get_path("include"))')/Python.h" ;;
        default-jdk-headless) command -v javac ;;
        genometools) command -v gt ;;
        bandage) command -v Bandage ;;
        slurm-client) command -v sbatch ;;
        iproute2) command -v ip ;;
        ragout-examples) test -d /usr/share/doc/ragout/examples/E.Coli ;;
        kleborate-examples) test -f /usr/share/doc/kleborate/examples/data/MGH78578.fna.xz ;;
        smalt-examples) test -f /usr/share/doc/smalt/test/data/hs37chrXtrunc.fa.gz ;;
        racon) test -f /usr/share/doc/racon/examples/data/sample_reads.fastq.gz ;;
        gasic-examples) test -f /usr/share/doc/gasic/examples/reads/SRR059298_subset.fastq.gz ;;
        any2fasta-examples) test -f /usr/share/doc/any2fasta/examples/test.embl ;;
        resfinder-db) test -f /usr/share/resfinder/db/beta-lactam.fsa ;;
        maven) command -v mvn ;;
        *) command -v "$1" ;;
    esac >/dev/null 2>&1
}

missing=()
for package in "$@"; do
    present "$package" || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

as_root=(env)
[ "$(id -u)" = 0 ] || as_root=(sudo -n env)
if command -v apt-get >/dev/null && "${as_root[@]}" true 2>/dev/null; then
    # One broken third-party source must not stop what the others can serve.
    "${as_root[@]}" apt-get update -qq || true
    # Example genomes lie under /usr/share/doc, which slim images tell dpkg to leave out.
    "${as_root[@]}" DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends \
        -o 'Dpkg::Options::=--path-include=/usr/share/doc/*' "${missing[@]}" && exit 0
fi
echo "Missing, and could not be installed without apt and root: ${missing[*]}" >&2
echo "Install these Debian packages, or their equivalents, and run make again." >&2
exit 1
