#!/usr/bin/env bash
# Installed as .venv/bin/nextflow. Starts Nextflow from its jars, with this environment's Python.
set -eu
venv=$(dirname "$(dirname "$(realpath "$0")")")
# The packages that Nextflow's own launcher opens.
opens=()
for package in java.lang java.io java.nio java.net java.util java.util.concurrent.locks \
    java.util.concurrent.atomic java.util.regex java.nio.file.spi sun.nio.ch sun.nio.fs \
    sun.net.www.protocol.{http,https,ftp,file} jdk.internal.misc jdk.internal.vm; do
    opens+=("--add-opens=java.base/$package=ALL-UNNAMED")
done
export PATH="$venv/bin:$PATH" NXF_DISABLE_CHECK_LATEST=true
# shellcheck disable=SC2086
exec java "${opens[@]}" -XX:TieredStopAtLevel=1 -Dfile.encoding=UTF-8 ${NXF_OPTS:-} \
    -cp "$venv/nextflow/runtime/*" nextflow.cli.Launcher "$@"
