# What the .deb and the .rpm hold. `npm run package` runs nfpm in a folder with `home` and `system` laid out.
name: auditship
arch: ${ARCH}
version: ${VERSION}
section: admin
priority: optional
maintainer: The auditship authors
license: MIT
description: |-
  Audit log shipper and SIEM forwarder
  It tails JSON audit logs, applies filter, sampling and redaction rules,
  and forwards them at least once. It brings its own Node.
contents:
  - { src: home, dst: /opt/auditship, type: tree }
  - { src: /opt/auditship/bin/auditship, dst: /usr/bin/auditship, type: symlink }
  - { src: system/auditship.service, dst: /usr/lib/systemd/system/auditship.service }
  - { src: home/systemd/auditship.sysusers, dst: /usr/lib/sysusers.d/auditship.conf }
  - { dst: /etc/auditship, type: dir, file_info: { mode: 0755 } }
  - { dst: /etc/auditship/credentials, type: dir, file_info: { mode: 0700 } }
  - { src: system/auditship.yaml, dst: /etc/auditship/auditship.yaml, type: config|noreplace }
  - { src: system/auditship.1.gz, dst: /usr/share/man/man1/auditship.1.gz }
  - { src: home/share/auditship.bash, dst: /usr/share/bash-completion/completions/auditship }
  - { src: home/share/_auditship, dst: /usr/share/zsh/vendor-completions/_auditship, packager: deb }
  - { src: home/share/_auditship, dst: /usr/share/zsh/site-functions/_auditship, packager: rpm }
  - { src: home/LICENSES.txt, dst: /usr/share/doc/auditship/copyright, packager: deb }
  - { src: home/LICENSES.txt, dst: /usr/share/licenses/auditship/LICENSES.txt, type: licence, packager: rpm }
scripts:
  postinstall: system/after-install.sh
  preremove: system/before-remove.sh
  postremove: system/after-remove.sh
overrides:
  deb: { depends: ['libc6 (>= 2.28)', libstdc++6, 'systemd | passwd'] }
  rpm: { depends: ['glibc >= 2.28', libstdc++, shadow-utils] }
# Debian 12, Ubuntu 20.04 and RHEL 8 read zstd.
deb: { compression: zstd }
rpm: { compression: zstd, buildhost: localhost }
