#!/usr/bin/env bash
# Usage: check_install.sh PYTHON...
# Installs the committed project outside the checkout, from a wheel and from a git URL, and builds
# the bundled data with each.
set -euo pipefail
project=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone -q "$project" clone
cp -r clone/tests/data data

for python in "$@"; do
    for source in wheel git; do
        rm -rf venv wheels out
        "$python" -m venv venv
        if [ $source = wheel ]; then
            venv/bin/pip wheel -q --no-deps -w wheels ./clone
            venv/bin/pip install -q --only-binary :all: wheels/*.whl
        else
            venv/bin/pip install -q "git+file://$project"
        fi
        venv/bin/haploom build --quiet --reference data/reference.fa --input data/samples.csv --outdir out
        echo "$(venv/bin/python --version), from $source: $(cksum < out/simple.vcf.gz)"
    done
done
