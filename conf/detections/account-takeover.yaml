# A password change followed by the revocation of sessions, as when a thief shuts the owner out.
detect:
  - name: account-takeover
    sequence:
      - ecs.event.action:
          [auth.password_changed, auth.password_reset_completed, password.reset_completed, PasswordReset]
      - ecs.event.action: [session.revoked_all, session.bulk_revoked, session.revoked, SessionInvalidated]
    by: [ecs.user.id]
    within: 15m
    severity: critical

tests:
  - name: account-takeover fires on a password change and then a revocation
    input:
      - {
          event_id: e-1,
          event_type: auth.password_changed,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 203.0.113.9 },
        }
      - {
          event_id: e-1,
          event_type: session.bulk_revoked,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 203.0.113.9 },
        }
    every: 14m
    expect: { alerts: { account-takeover: 1 } }
  - name: account-takeover stays quiet on the same, too far apart
    input:
      - {
          event_id: e-1,
          event_type: auth.password_changed,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 203.0.113.9 },
        }
      - {
          event_id: e-1,
          event_type: session.bulk_revoked,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 203.0.113.9 },
        }
    every: 15m
    expect: { alerts: { account-takeover: 0 } }
  - name: account-takeover stays quiet on the other way round
    input:
      - {
          event_id: e-1,
          event_type: session.bulk_revoked,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 203.0.113.9 },
        }
      - {
          event_id: e-1,
          event_type: auth.password_changed,
          timestamp: '2026-05-20T12:00:00Z',
          actor: { id: u-1, ip_address: 203.0.113.9 },
        }
    every: 1m
    expect: { alerts: { account-takeover: 0 } }
