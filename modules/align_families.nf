process ALIGN_FAMILIES {
    tag "${batch.baseName}"
    label 'medium'

    input:
    path batch
    path kernels

    output:
    path '*.matches'

    script:
    """
    run_stage.py align_families --batch ${batch} --output ${batch.baseName}.matches
    """
}
