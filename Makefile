PYTHON ?= python3
PYTHONS ?= python3.11 python3.13
ENGINE ?= podman
BASE ?= debian:bookworm-slim
IMAGE ?= localhost/haploom:0.3.0
export PYTHON
# Downloading and compiling overlap.
MAKEFLAGS += -j3
BIN := .venv/bin
EXAMPLE := --reference tests/data/reference.fa --input tests/data/samples.csv
BOUNDS_TESTS := dense_genomes mapping repeats genotype hard_genomes extend pairwise wavefront \
	structure scaffold export evaluate kernels sections genotype_mosaic genotype_targeted \
	genotype_outputs close_reads

.PHONY: setup demo nextflow test test-tools test-bounds lint derived check-install check-lowest image test-podman test-slurm

setup: .venv/.compiled  ## Create .venv with the haploom command

demo: setup  ## Build the bundled data into demo/
	$(BIN)/haploom build $(EXAMPLE) --outdir demo --force

nextflow: $(BIN)/nextflow setup  ## Add Nextflow 24.10.0 and the strict parser to .venv

test: .venv/.developing .venv/.compiled-for-reads nextflow test-tools  ## Install what the tests need, and run them all
	$(BIN)/pytest -n 2 --dist worksteal

# The kernels are compiled anew for this, into a cache of their own.
test-bounds: export NUMBA_BOUNDSCHECK = 1
test-bounds: export HAPLOOM_CACHE_DIR = $(CURDIR)/.venv/bounds-checked
test-bounds: .venv/.developing test-tools  ## Run the tests of the kernels with every index checked
	$(BIN)/python bin/run_stage.py compile_kernels --output $(HAPLOOM_CACHE_DIR).zip
	$(BIN)/pytest -n 2 --dist loadfile $(BOUNDS_TESTS:%=tests/test_%.py)

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

derived: setup  ## Write again the files that come from the settings, the pins, the kernels and the simulator
	$(BIN)/python tools/derive.py
	$(BIN)/python tests/simulate.py tests/data

check-install:  ## Install from a wheel and from git with each of PYTHONS, and build
	tools/check_install.sh $(PYTHONS)

check-lowest:  ## Run the example with every dependency at its lowest allowed version
	tools/check_lowest.sh

image:  ## Build the container image
	$(ENGINE) build $(BUILD_OPTIONS) --build-arg BASE=$(BASE) -t $(IMAGE) -f containers/Containerfile containers

test-podman: .venv/.developing nextflow  ## As root: build the image and run in it, also with copied inputs
	tools/require.sh podman buildah runc mmdebstrap qemu-user-static
	$(BIN)/pytest tests/executors/check_podman.py

test-slurm: .venv/.developing nextflow  ## As root: run on a one-node Slurm
	tools/require.sh slurmctld slurmd slurm-client iproute2
	$(BIN)/pytest tests/executors/check_slurm.py

.venv/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'Python 3.11 or later is needed: make PYTHON=/path/to/python' >&2; exit 1; }
	tools/require.sh python3-venv
	$(PYTHON) -m venv .venv
	touch $@

.venv/.installed: pyproject.toml .venv/.created
	$(BIN)/pip install -q -e .
	touch $@

.venv/.compiled: .venv/.installed
	@echo 'Compiling the kernels, which takes half a minute, once.'
	$(BIN)/python bin/run_stage.py compile_kernels --output .venv/kernels.zip
	touch $@

.venv/.compiled-for-reads: .venv/.compiled
	$(BIN)/python bin/run_stage.py compile_kernels --output .venv/kernels.zip --for-reads
	touch $@

# One after the other, as only one apt can run at a time.
test-tools: .venv/htsjdk/CountRecords.class
	tools/require.sh bwa mafft samtools bcftools minimap2 bandage chromium fasttree genometools \
		ragout-examples kleborate-examples smalt-examples racon gasic-examples any2fasta-examples \
		resfinder-db

# Haploom needs no compiler, but a tool of its tests may come without a wheel.
.venv/.developing: .venv/.installed
	tools/require.sh python3-dev build-essential zlib1g-dev
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

# Java and Maven come with Nextflow.
.venv/htsjdk/CountRecords.class: $(wildcard tools/htsjdk/*) $(BIN)/nextflow
	rm -rf $(@D)
	mvn -q -B -f tools/htsjdk/pom.xml dependency:copy-dependencies -DoutputDirectory="$(CURDIR)/$(@D)"
	javac -proc:none -cp '$(@D)/*' -d $(@D) tools/htsjdk/CountRecords.java

$(BIN)/nextflow: $(wildcard tools/nextflow/*) | .venv/.created
	tools/require.sh default-jdk-headless maven
	rm -rf .venv/nextflow
	for part in runtime parser; do \
		mvn -q -B -f tools/nextflow/$$part.xml dependency:copy-dependencies \
			-DoutputDirectory="$(CURDIR)/.venv/nextflow/$$part" || exit 1; \
	done
	javac -proc:none -cp '.venv/nextflow/parser/*' -d .venv/nextflow/parser tools/nextflow/StrictParse.java
	install tools/nextflow/launcher.sh $@
