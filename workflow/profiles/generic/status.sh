#!/bin/sh
# Prints running, success or failed: status.sh pbs|sge|lsf JOB_ID
# Without it, Snakemake would wait for ever for a job that the scheduler has killed.

pbs() {
    qstat -x -f "$1" | awk '
        $1 == "job_state" { state = $3 }
        $1 == "Exit_status" { code = $3 }
        END { if (state) print (state != "F" ? "running" : code == "0" ? "success" : "failed") }'
}

sge() {
    if qstat -j "$1" >/dev/null; then
        echo running
        return
    fi
    qacct -j "$1" | awk '
        $1 == "failed" { fault = $2 }
        $1 == "exit_status" { code = $2 }
        END { if (code != "") print (fault == "0" && code == "0" ? "success" : "failed") }'
}

lsf() {
    bjobs -noheader -o stat "$1" |
        awk '/^[A-Z]+ *$/ { print ($1 == "DONE" ? "success" : $1 == "EXIT" ? "failed" : "running") }'
}

case $1 in
pbs | sge | lsf) ;;
*)
    echo "The scheduler must be pbs, sge or lsf, not '$1'." >&2
    exit 2
    ;;
esac

# A busy scheduler may not answer, and its records lag behind its queue.
for pause in 1 2 4 8 16 32 0; do
    status=$("$1" "$2" 2>/dev/null)
    if [ -n "$status" ]; then
        echo "$status"
        exit
    fi
    sleep "$pause"
done
echo "The scheduler has known nothing of job $2 for a minute; it counts as failed." >&2
echo failed
