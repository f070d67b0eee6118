#!/bin/sh
# /var/lib/auditship and its owner stay, also on a purge: they may hold undelivered events and archives.
set -e

if [ -d /run/systemd/system ]; then systemctl daemon-reload; fi
