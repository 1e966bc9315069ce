#!/usr/bin/env bash
# Builds the image with buildah, runs it, gets a match from it, stops it with SIGTERM, and finds the match again
# after a restart on the same volume. Needs Linux, root, buildah and npm, but no Docker engine and no image registry.
# Without BASE_IMAGE, the base is put together here: Node 24 from npm, and this machine's npm, shell and libraries.
set -euo pipefail

cd "$(dirname "$0")/.."
command -v buildah >/dev/null || { echo "This needs buildah: apt-get install buildah" >&2; exit 1; }
work=$(mktemp -d)
chmod 755 "$work"
export BUILDAH_ISOLATION=chroot
buildah=(buildah --storage-driver vfs --root "$work/storage" --runroot "$work/run")
server=""

finish() {
  [[ -z $server ]] || kill "$server" 2>/dev/null || true
  wait
  rm -rf "$work"
}
trap finish EXIT

pass() { echo "ok  $1"; }
fail() {
  echo "FAILED  $1" >&2
  cat "$work"/*.log >&2
  exit 1
}

make_base() {
  local root=$work/base tool library container
  mkdir -p "$root"/{bin,etc,root,tmp,usr/bin,usr/local/bin,usr/local/lib/node_modules}
  chmod 1777 "$root/tmp"
  (cd "$work" && npm pack --silent "node-linux-$(node -p process.arch)@24" >/dev/null)
  tar -xzf "$work"/node-linux-*.tgz -C "$root/usr/local" --strip-components 1 package/bin/node
  cp -RL "$(dirname "$(realpath "$(command -v npm)")")/.." "$root/usr/local/lib/node_modules/npm"
  ln -s ../lib/node_modules/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
  for tool in sh ln mkdir chown; do cp -L "$(type -P "$tool")" "$root/bin/"; done
  cp -L "$(type -P env)" "$root/usr/bin/"
  for library in $(ldd "$root"/bin/* "$root/usr/bin/env" "$root/usr/local/bin/node" | grep -oP '\s\K/\S+' | sort -u); do
    cp -L --parents "$library" "$root"
  done
  printf 'root:x:0:0::/root:/bin/sh\nnode:x:1000:1000::/tmp:/bin/sh\n' >"$root/etc/passwd"
  container=$("${buildah[@]}" from scratch)
  "${buildah[@]}" add --quiet "$container" "$root" /
  "${buildah[@]}" config --env PATH=/usr/local/bin:/usr/bin:/bin "$container"
  # Behind a proxy with an authority of its own, the base must trust what this machine's Node does.
  if [[ -n ${NODE_EXTRA_CA_CERTS:-} ]]; then
    "${buildah[@]}" copy --quiet "$container" "$(realpath "$NODE_EXTRA_CA_CERTS")" /etc/authorities.crt
    "${buildah[@]}" config --env NODE_EXTRA_CA_CERTS=/etc/authorities.crt "$container"
  fi
  "${buildah[@]}" commit --quiet --rm "$container" localhost/node-base
}

if [[ -z ${BASE_IMAGE:-} ]]; then
  make_base >"$work/base.log"
  BASE_IMAGE=localhost/node-base
fi
"${buildah[@]}" build --format docker --network host -f docker/Dockerfile -t localhost/thetawatch \
  --build-arg "BASE_IMAGE=$BASE_IMAGE" --build-arg "NPM_CONFIG_REGISTRY=$(npm config get registry)" . \
  >"$work/build.log" 2>&1 || fail "the image builds"
rm "$work/build.log"
container=$("${buildah[@]}" from --pull-never localhost/thetawatch)
root=$("${buildah[@]}" mount "$container")

# `buildah run` takes the image's user and variables, but not its commands.
words_of() { "${buildah[@]}" inspect --type image --format "{{range .Docker.Config.$1}}{{println .}}{{end}}" localhost/thetawatch; }
mapfile -t entrypoint < <(words_of Entrypoint)
mapfile -t default_command < <(words_of Cmd)
mapfile -t health_check < <(words_of Healthcheck.Test | tail -n +2)

# As an engine does with a new volume, start from the image's folder and its owner.
cp -a "$root/data" "$work/volume"
port=$(node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(s.address().port); s.close(); })')
key=""
inside() {
  "${buildah[@]}" run --network host --volume "$work/volume:/data" --volume "$PWD/patterns/examples:/examples:ro" \
    --env "THETAWATCH_PORT=$port" --env "THETAWATCH_URL=http://127.0.0.1:$port" "$@"
}
thetawatch() { inside --env "THETAWATCH_API_KEY=$key" "$container" -- "${entrypoint[@]}" "$@"; }

start() {
  inside --env THETAWATCH_PATTERNS=/examples "$container" -- \
    sh -c 'echo $$ >/tmp/pid && exec "$@"' sh "${entrypoint[@]}" "${default_command[@]}" >"$work/server.log" 2>&1 &
  runner=$!
  for _ in {1..120}; do
    grep -q "is ready" "$work/server.log" && break
    kill -0 "$runner" 2>/dev/null || fail "the server starts"
    sleep 0.5
  done
  server=$(<"$root/tmp/pid")
  key=$(sed -n 's/^API key: //p' "$work/server.log")
  inside "$container" -- "${health_check[@]}" || fail "the health check passes"
}

stop() {
  kill -TERM "$server"
  wait "$runner" || fail "SIGTERM ends the server with status 0"
  server=""
}

expect_match() {
  curl --silent --fail --max-time 30 -H "Authorization: Bearer $key" \
    "http://127.0.0.1:$port/v1/patterns/card-testing/deltas" | grep -q '"amount":950' || fail "$1"
  pass "$1"
}

pass "the image builds, with Node $(inside "$container" -- node --version) and $(du -sm "$root/app" | cut -f1) MB in /app"
start
pass "the health check passes"
[[ $(stat -c %u "/proc/$server") == 1000 ]] || fail "the server is not root"
pass "the server is not root"
curl --silent --fail --max-time 30 "http://127.0.0.1:$port/" | grep -qi "<html" || fail "the console is served"
[[ $(curl --silent -o /dev/null -w '%{http_code}' "http://127.0.0.1:$port/v1/patterns") == 401 ]] || fail "a key is needed"
pass "the console is served, and the API needs a key"
printf 'account,amount\nA,1\nA,2\nA,950\n' | thetawatch send --type payment >"$work/send.log" 2>&1 || fail "send works"
expect_match "three payments give a match"
stop
pass "SIGTERM ends the server with status 0"
if inside "$container" -- "${health_check[@]}" 2>/dev/null; then fail "the health check fails without a server"; fi
pass "the health check fails without a server"
start
expect_match "the match and the key are there after a restart"
stop
