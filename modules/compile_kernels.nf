// A container starts with an empty cache, so every other task is handed the compiled kernels.
process COMPILE_KERNELS {
    label 'large'

    input:
    val code_digest
    val for_reads

    output:
    path 'kernels.zip'

    script:
    """
    run_stage.py compile_kernels --output kernels.zip --threads ${task.cpus} ${for_reads ? '--for-reads' : ''}
    """
}
