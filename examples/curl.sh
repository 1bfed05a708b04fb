#!/bin/sh
# The REST API from a shell: sh curl.sh [URL [SESSION]]. It sends BCI_ONLINE_TOKEN, if that is set.
set -eu
url=${1:-http://127.0.0.1:8000}
session=$url/v1/sessions/${2:-main}

call() {
    curl --silent --show-error --fail-with-body --noproxy '*' --write-out '\n' \
        --header "Authorization: Bearer ${BCI_ONLINE_TOKEN:-}" --header 'Content-Type: application/json' "$@"
}

echo "# The session. Stimuli are scored once its state is running."
call "$session"

echo "# A stimulus, stamped as it arrives. For an exact onset, add a time on the clock of /v1/time."
call "$session/events?wait=true" --data '{"marker": "flash/1"}'

echo "# The first results. Ask again with after set to this answer's next."
call "$session/scores?after=0&limit=5&wait=5"

echo "# The stored models."
call "$url/v1/models"
