# yaml-language-server: $schema=../auditship.schema.json
# The firewall's files are private to its user: see "Files that only their owner may read" in docs/systemd.md.
sources:
  firewall:
    type: file
    paths: [/var/lib/rampart/audit/*.jsonl]
    profile: rampart-firewall
    chain: rampart

include: [detections/agent-command-denied.yaml]

redact:
  - builtin: [secrets]
  # The firewall's hashes are unkeyed, and would let a reader test guesses at a redacted value.
  - fields: [hash, prev_hash, this_hash]
    with: remove

sinks:
  search:
    type: elasticsearch
    url: ${ELASTICSEARCH_URL}
    api_key: ${ELASTICSEARCH_API_KEY}
    index: rampart-firewall-%Y.%m.%d

tests:
  - name: a token in a command is masked, and the command stays readable
    input:
      { tool: exec, request: { command: deploy --token s3cr3t-value --force }, decision: { action: allow } }
    expect:
      fields: { request.command: 'deploy --token [REDACTED] --force' }
