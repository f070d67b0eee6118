#!/bin/sh
# Runs the agent on the Node that came with it, wherever the package was unpacked and through any link.
self=$(readlink -f "$0")
home=${self%/*/*}
exec "$home/lib/node" "$home/dist/cli/main.js" "$@"
