# Later stages have higher priorities, so that few temporary series are on disk at a time.
# All go before the fits to data sets, which then fill the other cores while the figures are drawn.


rule simulate:
    """Draw a batch of series from one model."""
    output:
        series=temp(SERIES),
    log:
        "results/logs/simulate/{round}/{data}_{runs}.log",
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(lambda w: needs.series_memory(shape(w))),
        runtime=growing(lambda w: needs.series_minutes(shape(w), run_count(w))),
    params:
        data=lambda w: batches.data[w.data],
        runs=lambda w: run_range(w.runs),
        code=stage_code("simulate"),
    script:
        "../scripts/stage.py"


rule dft:
    """Transform a batch once, for every number of bands."""
    input:
        series=SERIES,
    output:
        bins=temp(BINS),
    log:
        "results/logs/dft/{round}/{data}_{runs}.log",
    priority: 2
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(lambda w: needs.series_memory(shape(w))),
        runtime=growing(lambda w: needs.series_minutes(shape(w), run_count(w))),
    params:
        code=stage_code("dft"),
    script:
        "../scripts/stage.py"
