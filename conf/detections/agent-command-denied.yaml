# The Rampart firewall denied something that an agent tried.
detect:
  - name: agent-command-denied
    when:
      ecs.event.category: intrusion_detection
      ecs.event.type: denied
      decision.action: { exists: true }
    by: [ecs.user.id]
    cooldown: 1m

tests:
  - name: agent-command-denied fires on a denied command
    input:
      - { agent: coder, tool: exec, decision: { action: deny } }
    expect: { alerts: { agent-command-denied: 1 } }
  - name: agent-command-denied stays quiet on a command that is only watched
    input:
      - { agent: coder, tool: exec, decision: { action: watch } }
    expect: { alerts: { agent-command-denied: 0 } }
