#!/usr/bin/env bash
# Builds the image and tries it, on Debian, as root, with no Docker engine and no image registry.
# It needs the packages buildah, debootstrap, jq and curl, and takes about five minutes.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
service=""
export BUILDAH_ISOLATION=chroot STORAGE_DRIVER=vfs
buildah() { command buildah --root "$work/storage" --runroot "$work/run" "$@"; }
finish() {
  [ -z "$service" ] || kill "$service" 2>/dev/null || true
  wait
  rm -rf --one-file-system "$work"
}
trap finish EXIT
eventually() {
  for _ in $(seq 180); do "$@" && return; sleep 1; done
  echo "Never came true: $*" >&2
  return 1
}

echo "Making a base image from this machine's Debian mirror, and fetching the wheels."
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p)
debootstrap --variant=minbase --include=python3,python3-venv,python-is-python3 bookworm "$work/base" "$mirror" \
  >"$work/debootstrap.log"
base=$(buildah from scratch)
buildah add -q "$base" "$work/base" / >/dev/null
buildah config --env PATH=/usr/sbin:/usr/bin --env PIP_NO_INDEX=1 --env PIP_FIND_LINKS=/wheels "$base"
buildah commit -q --rm --format docker "$base" base >/dev/null
python3 -m pip download -q --python-version 3.11 --only-binary :all: -d "$work/wheels" . hatchling

echo "Building the image."
buildah bud -q --format docker --build-arg BASE=localhost/base --volume "$work/wheels:/wheels:ro" \
  -f docker/Dockerfile -t bci-online . >/dev/null
image=$(buildah inspect --type image bci-online | jq .Docker.config)
mapfile -t entrypoint < <(jq -r '.Entrypoint[]' <<<"$image")
mapfile -t health < <(jq -r '.Healthcheck.Test[1:][]' <<<"$image")
jq -e '.Volumes["/data"] and .User == "10001:10001"' <<<"$image" >/dev/null

# The container shares this machine's network, so LSL is kept on loopback by the config that the demo uses.
chmod 755 "$work"
install -d -o 10001 -g 10001 "$work/data" "$work/lsl"
container=$(buildah from bci-online)
port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
options=(--volume "$work/data:/data" --volume "$work/lsl:/lsl" --env "PORT=$port")
inside() { buildah run "${options[@]}" "$container" -- "$@"; }
config=$(inside python -c 'from pathlib import Path
from bci_online.sources.lsl.loopback import write_loopback_config
print(write_loopback_config(Path("/lsl")))')
test -f "$work$config"
options+=(--env "LSLAPICFG=$config")

echo "Running the demo."
inside bci-online demo --seconds 90 --no-browser >"$work/demo.csv"
grep -q ',ok,' "$work/demo.csv"
inside bci-online presets muse >/dev/null

echo "Starting the service by its entry point."
if inside "${health[@]}" 2>/dev/null; then echo "The health check passed with no service." >&2 && exit 1; fi
api() { curl -fsS --noproxy '*' "http://127.0.0.1:$port/v1/$1" "${@:2}" 2>/dev/null; }
start() {
  inside sh -c 'echo $$ >/data/pid && exec "$@"' - "${entrypoint[@]}" --eeg Simulator &
  runner=$!
  eventually api health >/dev/null
  service=$(cat "$work/data/pid") # With chroot isolation, that is its id on this machine too.
}
stop() {
  kill -TERM "$service"
  wait "$runner"
  service=""
}
start
inside "${health[@]}"
inside bci-online simulate --seconds 20
api sessions/main | jq -e '.results > 0' >/dev/null
api sessions -H 'Content-Type: application/json' -d '{"name": "kept", "eeg": "Nothing"}' >/dev/null
stop
jq -e .launch.closed "$work/data/sessions/session-main.json" >/dev/null

echo "Starting it again on the same volume."
start
api sessions/kept >/dev/null
recording=$(api recordings | jq -er '.recordings[0].name')
stop
inside bci-online inspect "/data/recordings/$recording" | grep '^Markers: *[1-9]' >/dev/null
echo "The image works: the demo, the entry point, the health check, the volume and a clean stop."
