#!/bin/sh
# Submit a request, then long-poll its job. Usage: design.sh REQUEST.json
set -eu
server=${STEADYBEAM_SERVER:-http://127.0.0.1:8000}
key="Authorization: Bearer ${STEADYBEAM_API_KEY:-}"

job=$(curl -sS --fail-with-body -H "$key" --data-binary "@$1" "$server/v1/designs") || { echo "$job" >&2; exit 1; }
id=$(printf %s "$job" | cut -d '"' -f 4)
while printf %s "$job" | grep -Eq '^[^,]*,"status":"(queued|running)"'; do
    job=$(curl -sS --fail-with-body -H "$key" "$server/v1/designs/$id?wait=30")
done
printf '%s\n' "$job"
printf %s "$job" | grep -Eq '^[^,]*,"status":"succeeded"'
