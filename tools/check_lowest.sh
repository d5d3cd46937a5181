#!/usr/bin/env bash
# Installs every dependency at the lowest version that pyproject.toml allows, builds the bundled
# data, and runs the commands on it.
set -euo pipefail
project=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
data=$project/tests/data
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
venv/bin/python - "$project/pyproject.toml" > lowest.txt <<'END'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    for needed in tomllib.load(file)["project"]["dependencies"]:
        print(needed.replace(">=", "==", 1))
END
venv/bin/pip install -q --constraint lowest.txt "$project"
export PATH=$scratch/venv/bin:$PATH HAPLOOM_CACHE_DIR=$scratch/cache

haploom build --quiet --reference "$data/reference.fa" --input "$data/samples.csv" --outdir out
haploom verify out
haploom export out --format sv-vcf --output sv.vcf.gz
haploom export out --format nested-vcf --output nested.vcf.gz
haploom genes out "$data/beta.1.fa" --output genes.tsv
haploom view out --output graph.svg
printf 'chr1\tx\tCDS\t101\t400\t.\t+\t0\tID=a\n' | haploom lift out - --from reference --to beta -o -
haploom map out "$data/beta.1.fa" --output beta.cram
haploom genotype out --reads beta.cram --sample beta --ploidy 1 --output beta.vcf.gz
python -c 'import haploom; w = haploom.open("out"); print(w.variants().shape, w.lift("chr1", 5).rows())'
cksum out/*.vcf.gz out/graph.gfa.gz
