from kronspec.study.planning.forks import fork_jobs

if workflow.is_main_process:
    fork_jobs(SCHEMA.parents[1] / "scripts/stage.py")


rule fit_path:
    """Fit several settings of one method to a batch, and keep each run's candidate graphs."""
    input:
        runs=lambda w: (BINS if w.method == "spectral" else SERIES).format(**w),
    output:
        paths=PATHS,
    log:
        "results/logs/fit_path/{round}/{method}_{code}_{data}_{settings}_{runs}.log",
    priority: 3
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=growing(lambda w: needs.fit_memory(*fit_size(w))),
        runtime=growing(lambda w: needs.fit_minutes(*fit_size(w), run_count(w))),
    params:
        method=lambda w: batches.methods[w.method],
        settings=fit_settings,
    script:
        "../scripts/stage.py"
