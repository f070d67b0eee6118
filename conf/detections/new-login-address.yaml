# A user logged in from an address not seen for that user in 90 days. A user's first address is only learnt.
detect:
  - name: new-login-address
    when:
      ecs.event.category: authentication
      ecs.event.type: start
      ecs.event.outcome: success
    first_seen: ecs.source.ip
    by: [ecs.user.id]
    skip_first: true
    within: 90d
    cooldown: 1h
    severity: info

tests:
  - name: new-login-address fires on a second address
    input:
      - {
          event_id: e-1,
          event_type: auth.login,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 203.0.113.9 },
        }
      - {
          event_id: e-1,
          event_type: auth.login,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 198.51.100.7 },
        }
    expect: { alerts: { new-login-address: 1 } }
  - name: new-login-address stays quiet on the same address again
    input:
      - {
          event_id: e-1,
          event_type: auth.login,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 203.0.113.9 },
        }
    repeat: 2
    expect: { alerts: { new-login-address: 0 } }
