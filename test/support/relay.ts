// What edge agents send, for the tests of relays.

export const BRUTE_FORCE = {
  name: 'brute-force',
  when: { 'ecs.event.category': 'authentication', 'ecs.event.outcome': 'failure' },
  by: ['ecs.source.ip'],
  count: { gt: 5 },
  within: '5m',
};

export const NOON = Date.parse('2026-05-20T12:00:00Z');

export const failedLogin = (second, ip = '203.0.113.9') => ({
  event_type: 'audit',
  action: 'login',
  outcome: 'failure',
  timestamp: new Date(NOON + second * 1000).toISOString(),
  user_id: 'u-1',
  ip_address: ip,
});

/** A record's document, as an agent on `host` writes it. */
export const documentOf = (id, record, host = 'edge-1') =>
  JSON.stringify({
    '@timestamp': record.timestamp ?? new Date(NOON).toISOString(),
    ...record,
    auditship: { id, source: 'app', host, severity: 'info' },
  });

export const alertsIn = (documents) => documents.filter(({ auditship }) => auditship.alert);
export const idsOf = (documents) => documents.map(({ auditship }) => auditship.id);
