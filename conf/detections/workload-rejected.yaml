# A workload failed to authenticate. A clean deployment sees almost none.
detect:
  - name: workload-rejected
    when: { ecs.event.action: [WorkloadRejected, workload_rejected] }
    cooldown: 5m

tests:
  - name: workload-rejected fires on rejected workloads
    input:
      - { event_type: WorkloadRejected, timestamp: '2026-05-20T12:00:00Z' }
    repeat: 3
    expect: { alerts: { workload-rejected: 1 } }
  - name: workload-rejected stays quiet on an accepted workload
    input:
      - { event_type: WorkloadAuthenticated, timestamp: '2026-05-20T12:00:00Z' }
    expect: { alerts: { workload-rejected: 0 } }
