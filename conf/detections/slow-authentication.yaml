# Authentication took over 500 ms. ECS counts durations in nanoseconds.
detect:
  - name: slow-authentication
    when:
      ecs.event.category: authentication
      ecs.event.duration: { gt: 500000000 }
    cooldown: 10m
    severity: info

tests:
  - name: slow-authentication fires on 501 ms
    input:
      - {
          event_type: audit,
          action: login,
          outcome: success,
          timestamp: '2026-05-20T12:00:00Z',
          user_id: u-1,
          ip_address: 203.0.113.9,
          duration_ms: 501,
        }
    expect: { alerts: { slow-authentication: 1 } }
  - name: slow-authentication stays quiet on 500 ms
    input:
      - {
          event_type: audit,
          action: login,
          outcome: success,
          timestamp: '2026-05-20T12:00:00Z',
          user_id: u-1,
          ip_address: 203.0.113.9,
          duration_ms: 500,
        }
    expect: { alerts: { slow-authentication: 0 } }
