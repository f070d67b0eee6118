#!/bin/sh
# dpkg passes "configure" and the version before, if any; rpm passes the number of installed versions.
set -e

if command -v systemd-sysusers >/dev/null; then
  systemd-sysusers auditship.conf
elif ! getent passwd auditship >/dev/null; then
  useradd --system --user-group --no-create-home --home-dir /var/lib/auditship --shell /sbin/nologin \
    --comment 'auditship log shipper' auditship
fi

if [ -d /run/systemd/system ]; then
  systemctl daemon-reload
  # A configuration that this version refuses leaves the service failed, and must not leave the package half installed.
  systemctl try-restart auditship.service || echo 'auditship did not start again; see: journalctl -u auditship' >&2
fi

case "$1:${2:-}" in
  configure: | 1:)
    echo 'Set your logs and sinks in /etc/auditship/auditship.yaml, then: systemctl enable --now auditship'
    ;;
esac
