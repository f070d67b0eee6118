# Administrative actions between 22:00 and 06:00, once an hour for each user. Set AUDITSHIP_ZONE to your zone.
detect:
  - name: admin-after-hours
    when:
      ecs.event.type: admin
      '@timestamp': { hours: '22:00-06:00', zone: '${AUDITSHIP_ZONE:-UTC}' }
    by: [ecs.user.id]
    cooldown: 1h

# Any zone has 8 of a day's 24 hours in the range, so these hold whatever AUDITSHIP_ZONE is.
tests:
  - name: admin-after-hours fires on 8 of 24 hourly actions, so not on the one just before or after
    input:
      {
        event_type: audit,
        action: user_create,
        outcome: success,
        user_id: u-1,
        timestamp: '2026-05-20T00:00:00Z',
      }
    repeat: 24
    every: 1h
    expect: { alerts: { admin-after-hours: 8 } }
  - name: admin-after-hours stays quiet on ordinary work at any hour
    input:
      {
        event_type: audit,
        action: resource_read,
        outcome: success,
        user_id: u-1,
        timestamp: '2026-05-20T00:00:00Z',
      }
    repeat: 24
    every: 1h
    expect: { alerts: { admin-after-hours: 0 } }
