# For scripts that need moto's S3 server. They set `root` to the checkout, source this file, and kill
# `$servers` when they end. MOTO_VENV names a Python environment to use or make.
venv=${MOTO_VENV:-${CARGO_TARGET_DIR:-$root/target}/moto}
if [ ! -x "$venv/bin/moto_server" ]; then
    python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet 'moto[server]>=5,<6'
fi
venv=$(realpath "$venv")
servers=

# Starts a server on a free port of loopback, and sets `endpoint`. Takes a log file, and moto's arguments.
serve() {
    log=$1
    shift
    : >"$log"
    env -i "$venv/bin/moto_server" -H 127.0.0.1 -p 0 "$@" >"$log" 2>&1 &
    servers="$servers $!"
    for _ in $(seq 120); do
        endpoint=$(grep -Eo -m1 'https?://127\.0\.0\.1:[0-9]+' "$log") && return
        sleep 0.5
    done
    echo "moto did not start: $(cat "$log")" >&2
    exit 1
}
