#!/bin/sh
# Both package managers also run this for an upgrade, with other arguments.
set -e

case "$1" in
  remove | 0)
    if [ -d /run/systemd/system ]; then systemctl stop auditship.service; fi
    if command -v systemctl >/dev/null; then systemctl --no-reload disable auditship.service || true; fi
    ;;
esac
