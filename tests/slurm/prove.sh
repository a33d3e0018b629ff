#!/usr/bin/env bash
# Runs sharded figures and varied choices through a real one-node Slurm, and compares them with a
# local run.
#
#     sudo tests/slurm/prove.sh
#
# Opt-in: it needs root on Debian, and installs slurm-wlm, munge and iproute2, which stay installed.
# The cluster lives in network, mount and process namespaces of its own. It can reach only its own
# loopback, leaves no configuration, and ends with this script.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
figures=(fusco/fig01 lin/fig02 simon/fig06)
varied=(robustness/simon/frame-1/fig11.csv robustness/fusco/reach-1/review.findings.json)
files=("${figures[@]/%/.csv}" "${varied[@]}")

run() { # OUTDIR, then Snakemake's arguments, ending in --config
    local out=$work/$1 targets=()
    shift
    for name in "${files[@]}"; do targets+=("$out/$name"); done
    (cd "$work" && "$work/venv/bin/snakemake" "${targets[@]}" --snakefile "$root/Snakefile" \
        "$@" effort=0.05 "outdir=$out")
}

if [ "${1:-}" = --inside ]; then
    work=$2
    hostname localhost
    ip link set lo up
    # Without a second address, the resolver takes the machine to have no IPv4 at all.
    ip address add 127.0.0.2/8 dev lo
    # Slurm's default location, since Snakemake's plugin drops SLURM_CONF.
    mount -t tmpfs tmpfs /etc/slurm
    mkdir "$work/state" "$work/spool"
    cat > /etc/slurm/slurm.conf <<CONFIG
ClusterName=proof
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
AccountingStorageType=accounting_storage/none
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=proof Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONFIG
    mungekey --create --keyfile "$work/munge.key"
    munged --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
        --pid-file "$work/munge.pid" --log-file "$work/munge.log" --seed-file "$work/munge.seed"
    slurmctld
    slurmd -N localhost
    for _ in $(seq 60); do
        [ "$(sinfo --noheader --format %t 2> /dev/null)" = idle ] && break
        sleep 1
    done
    [ "$(sinfo --noheader --format %t)" = idle ] || { tail "$work"/*.log; exit 1; }
    PATH=$work/venv/bin:$PATH run cluster --workflow-profile "$root/profiles/slurm" \
        --slurm-init-seconds-before-status-checks 5 --config shards=3
    exit
fi

for found in "${SLURM_CONF:-}" "${SLURM_CONF_SERVER:-}" \
    $(ls /etc/slurm{,-llnl}/slurm.conf /usr/local/etc/slurm.conf /run/slurm/conf/slurm.conf 2> /dev/null); do
    [ -z "$found" ] || { echo "Refusing to run: Slurm is already configured here ($found)." >&2; exit 2; }
done
[ "$(id -u)" = 0 ] || { echo "This needs root, to install and start Slurm." >&2; exit 2; }

work=$(mktemp -d)
policy=/usr/sbin/policy-rc.d
trap 'rm -rf "$work"; [ -z "${our_policy:-}" ] || rm -f "$policy"' EXIT
if ! dpkg -s slurm-wlm munge iproute2 &> /dev/null; then
    if [ ! -e "$policy" ]; then # keeps the packages from starting daemons of their own
        our_policy=yes
        printf '#!/bin/sh\nexit 101\n' > "$policy"
        chmod +x "$policy"
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        slurm-wlm munge iproute2 > /dev/null
fi

uv=${UV:-$(python3 "$root/envs/run.py" which uv)}
"$uv" venv --quiet --python python3 "$work/venv"
(cd "$root" && "$uv" pip install --quiet --system-certs --compile-bytecode --python "$work/venv" \
    --constraint envs/requirements.lock --editable '.[slurm]')

run local --config shards=1
timeout 1200 unshare --net --mount --uts --pid --fork --kill-child --mount-proc \
    bash "$root/tests/slurm/prove.sh" --inside "$work"

jobs=$(grep -c 'JobState=COMPLETED' "$work/jobs.txt")
least=$((4 * ${#figures[@]} + ${#varied[@]})) # a review also needs its derivations
[ "$jobs" -ge "$least" ] || { echo "Slurm completed only $jobs jobs." >&2; exit 1; }
for name in "${files[@]}"; do cmp "$work/local/$name" "$work/cluster/$name"; done
echo "Slurm completed $jobs jobs, and its ${#files[@]} results are identical to a local run's."
