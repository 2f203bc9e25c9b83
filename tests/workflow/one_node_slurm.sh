#!/bin/bash
# Runs a command beside a one-node Slurm of its own: one_node_slurm.sh STATE_FOLDER COMMAND...
# Needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail

# Private mounts and a private network keep a real cluster out of reach. With a private process
# tree, the kernel ends every daemon and job when this script ends, however it ends.
if [ $$ != 1 ]; then
    exec unshare --net --mount --uts --pid --fork --mount-proc --kill-child bash "$0" "$@"
fi

state=$1
shift
unset "${!SLURM_@}" "${!SBATCH_@}"
hostname localhost
ip link set lo up
# Slurm's name look-ups fail on a machine whose only address is 127.0.0.1.
ip address add 127.0.0.2/8 dev lo

# The srun inside a job ignores SLURM_CONF, so the file has to be in its usual place.
mkdir -p "$state"
mount -t tmpfs -o mode=755 tmpfs /etc/slurm
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/munge /run/slurm
mount --bind "$state" /run/slurm
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=/run/slurm/controller
SlurmdSpoolDir=/run/slurm/node
SlurmctldLogFile=/run/slurm/slurmctld.log
SlurmdLogFile=/run/slurm/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=/run/slurm/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=86400
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

mungekey --create --keyfile /run/munge/key
munged --force --key-file /run/munge/key --log-file /run/slurm/munged.log --seed-file /run/munge/seed
slurmctld
slurmd
for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format %T)" = idle ]; then
        "$@"
        exit
    fi
    sleep 0.5
done
echo "Slurm did not start; its logs are in $state." >&2
exit 1
