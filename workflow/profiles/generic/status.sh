#!/bin/sh
# Prints running, success or failed: status.sh pbs|sge|lsf JOB_ID
# Without it, Snakemake would wait for ever for a job that the scheduler has killed.

# Each function prints a status, or "gone" for a job that has left the queue without a record, or
# nothing if the scheduler did not answer.

pbs() {
    # -x also knows finished jobs, but is refused altogether unless the server keeps a history.
    for history in "" -x; do
        answer=$(qstat $history -f "$1" 2>&1)
        case $answer in
        *"too many failed attempts"*)
            give_up "$1" "PBS holds it after too many failed attempts to start it"
            return
            ;;
        *job_state*)
            # PBS calls a finished job F and a finished subjob X; Torque calls it C.
            echo "$answer" | awk '
                $1 == "job_state" { state = $3 }
                tolower($1) == "exit_status" { code = $3 }
                END { print (state !~ /^[FXC]$/ ? "running" : code == "0" ? "success" : "failed") }'
            return
            ;;
        *"Unknown Job Id"*)
            echo success # There will never be a record; see the end of this file.
            return
            ;;
        esac
    done
}

sge() {
    if answer=$(qstat -j "$1" 2>&1); then
        # A job in the error state stays in the queue until somebody clears or deletes it.
        if qstat | awk -v id="$1" '$1 == id && $5 ~ /E/ { found = 1 } END { exit !found }'; then
            give_up "$1" "$(echo "$answer" | grep '^error reason')"
        else
            echo running
        fi
        return
    fi
    case $answer in
    *"do not exist"*)
        qacct -j "$1" 2>/dev/null | awk '
            $1 == "failed" { fault = $2 }
            $1 == "exit_status" { code = $2 }
            END { print (code == "" ? "gone" : fault == "0" && code == "0" ? "success" : "failed") }'
        ;;
    esac
}

lsf() {
    # A ZOMBI was killed while its host was out of reach. An UNKWN job may still come back.
    bjobs -noheader -o stat "$1" 2>&1 | awk '
        /is not found/ { print "gone" }
        /^[A-Z]+ *$/ { print ($1 == "DONE" ? "success" : $1 ~ /^(EXIT|ZOMBI)$/ ? "failed" : "running") }'
}

give_up() {
    echo "Job $1 cannot start, and is deleted: $2" >&2
    qdel "$1" >&2
    echo failed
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
    status=$("$1" "$2")
    if [ -n "$status" ] && [ "$status" != gone ]; then
        echo "$status"
        exit
    fi
    sleep "$pause"
done
if [ "$status" = gone ]; then
    # Snakemake then looks for the job's outputs, and counts it as failed if one is missing.
    echo success
else
    echo "The scheduler has not answered about job $2 for a minute; it counts as failed." >&2
    echo failed
fi
