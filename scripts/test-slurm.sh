#!/usr/bin/env bash
# Starts a one-node Slurm on the loopback address, sends a spec through `hdlp submit`, checks that
# the merged outputs equal those of one run, and stops the daemons again.
#
# Needs root, and Debian's slurm-wlm, munge and iproute2. Everything lives in a temporary folder,
# so a Slurm that is already set up on this machine is not touched.
#
# Usage: scripts/test-slurm.sh [path of hdlp]
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
hdlp=$(realpath "${1:-$root/target/release/hdlp}")

# The daemons bind to whatever the host's name resolves to, so they get a network that has only
# the loopback interface. Slurm resolves no name while 127.0.0.1 is the only address.
if [ -z "${HDLP_SLURM_ISOLATED:-}" ]; then
  setup='ip link set lo up && ip address add 127.0.0.2/8 dev lo && hostname localhost'
  HDLP_SLURM_ISOLATED=1 exec unshare --net --uts bash -c "$setup"' && exec "$@"' - "$0" "$hdlp"
fi

work=$(mktemp -d)
chmod 755 "$work"
daemons=()
stop() {
  local status=$?
  [ "$status" = 0 ] || tail -n 15 "$work"/*.log "$work"/merged/shards/*.log >&2 || true
  [ ${#daemons[@]} = 0 ] || kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$work"
}
trap stop EXIT

# Retries a command for up to a minute.
await() {
  local deadline=$((SECONDS + 60))
  while [ $SECONDS -lt $deadline ]; do "$@" && return; sleep 0.5; done
  echo "gave up waiting for: $*" >&2
  return 1
}

export SLURM_CONF=$work/slurm.conf HDLP_CACHE=$work/cache
mkdir "$work/state" "$work/spool"
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=node Default=YES State=UP
END

mungekey --create --keyfile="$work/munge.key"
munged --foreground --force --socket="$work/munge.socket" --key-file="$work/munge.key" \
  --pid-file="$work/munge.pid" --seed-file="$work/munge.seed" >"$work/munged.log" 2>&1 &
daemons+=($!)
await test -S "$work/munge.socket"
slurmctld -D >"$work/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N node >"$work/slurmd.log" 2>&1 &
daemons+=($!)
node_is_idle() { [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ]; }
await node_is_idle

cd "$work"
sed 's/replications: 10$/replications: 100/' "$root/crates/cli/tests/fixtures/lock_version_1.yaml" >spec.yaml
cp "$root/crates/cli/tests/fixtures/panel.csv" .
"$hdlp" run spec.yaml --out whole --no-cache >/dev/null
"$hdlp" submit spec.yaml --out merged --shards 3 --no-cache -- --time=5
queue_is_empty() { [ -z "$(squeue --noheader)" ]; }
await queue_is_empty
diff --recursive --exclude=shards whole merged
echo "Three shards and their merge ran on $(sinfo --version), and equal one run byte for byte."
