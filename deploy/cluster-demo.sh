#!/bin/sh
# Starts three NATS servers and two workers on loopback, runs cluster.yaml, and stops them all.
# usage: cluster-demo.sh JOIST NATS_SERVER    It takes nine ports from PORT (24220) up.
set -eu
joist=$1 server=$2 port=${PORT:-24220}
here=$(dirname "$0")
scratch=$(mktemp -d)
servers='' workers=''

stop() {
	for pid in "$@"; do kill "$pid" 2>/dev/null || true; done
	for pid in "$@"; do wait "$pid" 2>/dev/null || true; done
}
trap 'stop $workers; stop $servers; rm -rf "$scratch"' EXIT
trap 'exit 130' INT TERM

password() { printf p; od -An -N16 -tx1 /dev/urandom | tr -d ' \n'; }
NATS_ROUTE_PASSWORD=$(password) NATS_COORDINATOR_PASSWORD=$(password) NATS_WORKER_PASSWORD=$(password)
route() { echo "\"nats://route:$NATS_ROUTE_PASSWORD@127.0.0.1:$((port + 3 + $1))\""; }
NATS_ROUTES="[$(route 0), $(route 1), $(route 2)]"
export NATS_ROUTE_PASSWORD NATS_COORDINATOR_PASSWORD NATS_WORKER_PASSWORD NATS_ROUTES

# await PID LOG PHRASE returns once the log has the phrase, and fails if the process ends first.
await() {
	until grep -qs "$3" "$2"; do
		kill -0 "$1" 2>/dev/null || { cat "$2" >&2; exit 1; }
		sleep 0.1
	done
}

echo "Starting three NATS servers"
for i in 0 1 2; do
	NATS_NAME=nats-$i NATS_STORE="\"$scratch/nats-$i\"" NATS_LISTEN="\"127.0.0.1:$((port + i))\"" \
		NATS_CLUSTER_LISTEN="\"127.0.0.1:$((port + 3 + i))\"" NATS_MONITOR="\"127.0.0.1:$((port + 6 + i))\"" \
		"$server" --config "$here/nats/node.conf" >"$scratch/nats-$i.log" 2>&1 &
	servers="$servers $!"
	await $! "$scratch/nats-$i.log" 'Server is ready'
done

export NATS_URL="nats://127.0.0.1:$port,nats://127.0.0.1:$((port + 1)),nats://127.0.0.1:$((port + 2))"
export JOIST_LAKE="$scratch/lake"
echo "Starting two workers"
for i in 1 2; do
	NATS_USER=worker NATS_PASSWORD=$NATS_WORKER_PASSWORD \
		"$joist" worker "$here/cluster.yaml" --threads 1 2>"$scratch/worker-$i.log" &
	workers="$workers $!"
	await $! "$scratch/worker-$i.log" 'waiting for a run'
done

echo "Running $here/cluster.yaml"
NATS_USER=coordinator NATS_PASSWORD=$NATS_COORDINATOR_PASSWORD "$joist" run "$here/cluster.yaml"
"$joist" show "$JOIST_LAKE" profile --limit 5
for i in 1 2; do
	echo "Worker $i did $(grep -c 'task done' "$scratch/worker-$i.log") tasks"
done
