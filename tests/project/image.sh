#!/usr/bin/env bash
# Build the image on a base made here, then use it as its own user on a read-only root.
# MIRROR names a Debian mirror. The host's pip settings and certificates serve the build alone.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
export BUILDAH_ISOLATION=chroot
buildah() { command buildah --storage-driver vfs --root "$work/images" --runroot "$work/run" "$@"; }
trap 'kill "${server:-}" 2>/dev/null && wait; rm -rf --one-file-system "$work"' EXIT

debootstrap --variant=minbase --include=python3,python3-venv bookworm "$work/base" ${MIRROR:+"$MIRROR"} >/dev/null
.venv/bin/pip download --quiet --dest "$work/wheels" --requirement requirements.txt hatchling async-timeout
printf '[global]\nno-index = true\nfind-links = /wheels\n' >"$work/base/etc/pip.conf"
base=$(buildah from scratch)
buildah add --quiet "$base" "$work/base" /
buildah commit --quiet "$base" base
buildah build --quiet --build-arg BASE_IMAGE=localhost/base --volume "$work/wheels:/wheels:ro" --tag steadybeam .

root=$(buildah mount "$(buildah from --pull-never localhost/steadybeam)")
mapfile -t settings < <(buildah inspect --type image --format '{{range .OCIv1.Config.Env}}{{println .}}{{end}}' steadybeam | grep .)
port=$(.venv/bin/python -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
# shellcheck disable=SC2016
unshare --mount sh -ec '
    root=$1; shift
    mount --bind -o ro "$root" "$root"
    mount -t tmpfs -o mode=1777 none "$root/data"; mount -t proc none "$root/proc"; mount --rbind /dev "$root/dev"
    exec chroot --userspec 10001:10001 "$root" env -i --chdir /data "$@"' - "$root" "${settings[@]}" \
    steadybeam serve --host 127.0.0.1 --port "$port" --workers 1 &
server=$!

.venv/bin/python - "http://127.0.0.1:$port" <<'PYTHON'
import sys

import steadybeam as sb
from steadybeam.client import Client
from steadybeam.files import load

rows = load("examples/uplink.sigmf-meta")
signals = [sb.Signal(azimuth_deg=12, uncertainty=sb.CES(variance=0.01))]
request = {"array": sb.LineArray(8, 0.5, frequency_hz=2.4e9), "objective": "sinr"}
with Client(sys.argv[1]) as client, client.stream(signals, frames="snapshots", **request) as stream:
    design = client.design(snapshots=rows, signals=signals, **request)
    bands = client.design_subbands(snapshots=rows, signals=signals, subbands={"count": 8, "sample_rate_hz": 1e6}, **request)
    assert design.solver.name == "native", design.solver
    assert abs(stream.update(rows).weights - design.weights).max() < 1e-3
    assert {band.status for band in bands.bands} == {"succeeded"}
print("The image served a design, a stream and a subband design.")
PYTHON
