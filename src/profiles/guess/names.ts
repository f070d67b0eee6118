// The names under which logs keep what `generic` looks for. Each is written in snake case and stands for all its
// spellings. Where a record has several, the cheapest place wins: a place costs the sum of its steps, and within a
// list the earlier name is the cheaper.

export type Role =
  | 'time'
  | 'level'
  /** A word or status that says how it went. */
  | 'outcome'
  /** Anything here but zero or false means that it failed. */
  | 'error'
  /** An object that is not looked into, and so may hold any of the others. */
  | 'unread'
  | 'event.category'
  | 'event.type'
  | 'message'
  | 'event.id'
  | 'event.action'
  | 'event.reason'
  | 'user.id'
  | 'user.name'
  | 'user.email'
  | 'user.roles'
  | 'user.target.id'
  | 'user.target.name'
  | 'user.target.email'
  | 'source.ip'
  | 'user_agent.original'
  | 'organization.id';

/** What kind of object a key stands in. */
export type Context =
  | 'record'
  | 'event'
  | 'details'
  | 'request'
  | 'user'
  | 'targetUser'
  | 'target'
  | 'peer'
  | 'result'
  | 'action'
  | 'error'
  | 'agent'
  | 'organization'
  | 'log';

export interface Group {
  readonly cost: number;
  /** These names mean other things too, so only a value that fits makes them a place of the field. */
  readonly isVague?: true;
  readonly values?: Partial<Record<Role, readonly string[]>>;
  readonly objects?: Partial<Record<Context, readonly string[]>>;
}

/** Names that mean the same wherever they stand. */
// prettier-ignore
const PLAIN: Group = {
  cost: 10,
  values: {
    'event.id': ['event_id', 'audit_id', 'insert_id', 'event_uuid'],
    'event.action': [
      'action', 'event_name', 'event_type', 'event_type_name', 'action_name', 'action_type', 'operation_name',
      'event_action', 'audit_action', 'audit_type', 'audit_event', 'audit_operation_type', 'activity_name',
      'activity_display_name', 'operation_type', 'method_name',
    ],
    outcome: [
      'outcome', 'event_outcome', 'event_result', 'result_status', 'action_result', 'auth_result', 'login_result',
      'login_status', 'event_status', 'operation_result', 'is_success', 'is_successful', 'was_successful',
    ],
    'event.reason': ['reason', 'failure_reason', 'error_message', 'error_description', 'status_detail'],
    'user.id': ['user_id', 'actor_id', 'acting_user_id', 'actor_user_id', 'user_uuid', 'actor_uuid', 'principal_id', 'author_id', 'operator_id', 'admin_id'],
    'user.name': [
      'username', 'user_name', 'actor_name', 'actor_username', 'actor_user_name', 'user_principal_name', 'login_name',
      'user_login', 'actor_login', 'principal_name', 'author_name', 'admin_name', 'subject_user_name', 'remote_user',
      'auth_user', 'client_username',
    ],
    'user.email': ['user_email', 'actor_email', 'principal_email', 'author_email', 'admin_email', 'user_email_address'],
    'user.target.id': ['target_user_id'],
    'user.target.name': ['target_user_name'],
    'user.target.email': ['target_user_email', 'target_email'],
    'source.ip': [
      'source_ip', 'src_ip', 'client_ip', 'ip_address', 'remote_addr', 'source_ip_address', 'source_ips', 'actor_ip',
      'remote_ip', 'remote_address', 'client_ip_address', 'caller_ip', 'caller_ip_address', 'actor_ip_address',
      'user_ip', 'user_ip_address', 'request_ip', 'remote_ip_address', 'client_address', 'client_addr',
      'source_address', 'src_addr', 'origin_ip', 'login_ip', 'from_ip', 'ip_addr', 'real_ip', 'x_real_ip',
      'x_forwarded_for', 'http_x_forwarded_for',
    ],
    'user_agent.original': ['user_agent', 'http_user_agent', 'request_user_agent', 'client_user_agent', 'raw_user_agent', 'user_agent_string', 'caller_supplied_user_agent'],
    'organization.id': ['org_id', 'tenant_id', 'organization_id', 'organisation_id', 'tenant_uid', 'org_uuid'],
  },
};

/** Names that are clear at the top of a record, and in an object that wraps the whole event. */
// prettier-ignore
const TOP: Group = {
  cost: 12,
  values: {
    time: [
      '@timestamp', 'timestamp', 'time', 'ts', 'created_at', 'published', 'event_time', 'request_received_timestamp',
      'stage_timestamp', 'time_created', 'time_stamp', 'creation_time', 'date_time', 'date', 'occurred_at', 'logged_at',
      'event_timestamp', 'event_date', 'event_date_time', 'timestamp_derived', 'time_generated', 'created_date_time',
      'activity_date_time', 'recorded_at', 'happened_at', 'effective_at', 'time_iso8601', 'time_local', 'time_millis',
      'utc_time', 'log_time', 'audit_time', 'asctime', 'date_create', 'date_created', 'created_date', 'created_time',
      'created_on', 'created', 'event_ts', 'when', 'start_utc', 'received', 'received_at', '@t', '_time', 't',
    ],
    level: ['level', 'severity', 'log_level', 'level_name', 'severity_text', '@l', '@level'],
    outcome: [
      'result', 'status', 'success', 'status_code', 'successful', 'succeeded', 'decision', 'allowed', 'granted',
      'authorized', 'request_status', 'result_type', 'result_code', 'response_code', 'response_status', 'http_status',
      'http_status_code', 'response_status_code', 'downstream_status', 'res',
    ],
    message: ['message', 'msg', 'text_payload'],
    'event.id': ['uuid', 'id'],
    'event.action': ['event', 'verb', 'operation', 'activity', 'activity_type'],
    'user.name': ['user', 'actor'],
    'user.email': ['email', 'email_address'],
    'source.ip': ['ip'],
    'organization.id': ['tenant'],
  },
};

// prettier-ignore
const VAGUE: Group = {
  cost: 100,
  isVague: true,
  values: {
    error: ['is_failure', 'failed', 'is_error', 'error_code', 'error', 'error_message', 'failure_reason', 'exit_code', 'return_code'],
    'event.action': ['op', 'act', 'evt', 'event_kind', 'detail_type', 'type', 'method'],
    'event.reason': ['error'],
    'user.id': ['uid', 'sub'],
    'user.name': [
      'principal', 'performed_by', 'initiated_by', 'initiator', 'operator', 'requester', 'requested_by', 'modified_by',
      'changed_by', 'updated_by', 'created_by', 'author', 'login', 'upn', 'identity', 'account_name', 'who', 'usr', 'suser', 'acct',
    ],
    'source.ip': ['source', 'src', 'client', 'remote', 'remote_host', 'client_host', 'peer', 'peer_addr', 'origin', 'address', 'addr'],
    'user_agent.original': ['ua'],
    'organization.id': ['organization', 'org', 'workspace_id', 'enterprise_id', 'customer_id'],
  },
};

// prettier-ignore
const OBJECTS: Group = {
  cost: 1,
  objects: {
    event: ['event'],
    user: [
      'user', 'actor', 'acting_user', 'initiated_by', 'initiator', 'performed_by', 'author', 'principal', 'user_identity',
      'identity', 'requester', 'requestor', 'caller', 'created_by', 'actors', 'actor_details', 'current_user',
      'user_info', 'authentication_info', 'source_user', 'operator', 'usr', 'login', 'subject',
    ],
    targetUser: ['target_user', 'affected_user'],
    target: ['target', 'entity'],
    peer: ['source', 'client', 'src', 'src_endpoint', 'remote', 'peer', 'origin', 'access_device'],
    result: ['outcome', 'result', 'status', 'response_status', 'response', 'res'],
    action: ['action', 'event_type', 'operation', 'activity', 'type', 'audit_type', 'evt', 'api'],
    error: ['error', 'err'],
    agent: ['user_agent'],
    organization: ['organization', 'org', 'tenant'],
    log: ['log'],
  },
};

// prettier-ignore
const WRAPPERS: Group = {
  cost: 20,
  objects: {
    record: ['proto_payload', 'json_payload', 'audit', 'audit_event', 'audit_data', 'event_data', 'fields', 'extra', 'mdc'],
    request: ['req', 'request', 'http_request', 'http', 'request_metadata', 'request_context', 'headers', 'connection', 'network'],
    details: [
      'data', 'payload', 'detail', 'details', 'context', 'ctx', 'properties', 'attributes', 'meta', 'metadata', 'session',
      'auth', 'authentication', 'message', 'record', 'location',
    ],
  },
};

// prettier-ignore
const PERSON = {
  id: ['id', 'uid', 'uuid', 'pk', 'sub', 'key'],
  name: ['name', 'username', 'login', 'user', 'alternate_id', 'handle', 'display_name', 'full_name'],
  email: ['email', 'email_address', 'email_addr', 'mail'],
};

// prettier-ignore
export const CONTEXTS: Record<Context, readonly Group[]> = {
  record: [PLAIN, TOP, VAGUE, OBJECTS, WRAPPERS],
  // ECS's own `event`, or a wrapper of that name.
  event: [
    { cost: 0, values: { 'event.id': ['id'], 'event.action': ['action'], outcome: ['outcome'], 'event.reason': ['reason'], 'event.category': ['category'], 'event.type': ['type'] } },
    { ...PLAIN, cost: 20 }, { ...TOP, cost: 22 }, { cost: 24, values: { 'event.action': ['name', 'type'] } }, VAGUE, { ...OBJECTS, cost: 20 }, WRAPPERS,
  ],
  // What is in here may be about the thing that was changed, so it counts only where the top says nothing.
  details: [{ ...PLAIN, isVague: true }, { ...TOP, cost: 110, isVague: true, values: { ...TOP.values, time: ['timestamp', 'time_stamp', 'event_time'], message: [], level: [], 'event.id': [] } }, { cost: 100, isVague: true, values: { 'user.name': ['operator'], 'user_agent.original': ['ua'] } }, OBJECTS, WRAPPERS],
  request: [PLAIN, { cost: 12, values: { 'source.ip': ['ip'], outcome: ['status', 'status_code'], 'user.name': ['user'] } }, OBJECTS, WRAPPERS],
  user: [
    { cost: 0, values: { 'user.id': PERSON.id, 'user.name': PERSON.name, 'user.email': PERSON.email, 'user.roles': ['roles', 'role'] } },
    { cost: 2, values: { ...PLAIN.values, 'event.action': [], outcome: [], 'event.reason': [], 'event.id': [] } },
    { cost: 12, values: { 'source.ip': ['ip'] } },
    { cost: 1, objects: { user: ['user', 'session'], targetUser: ['target'], organization: ['organization', 'org'] } },
    { cost: 50, objects: { user: ['client', 'app', 'api_key', 'service_account'] } },
  ],
  targetUser: [{ cost: 0, values: { 'user.target.id': PERSON.id, 'user.target.name': PERSON.name, 'user.target.email': PERSON.email } }],
  target: [{ cost: 1, values: { 'user.target.name': ['username'], 'user.target.email': ['email'] }, objects: { targetUser: ['user'] } }],
  peer: [{ cost: 0, values: { 'source.ip': ['ip'] } }, { cost: 12, isVague: true, values: { 'source.ip': ['address', 'addr'] } }, PLAIN, { cost: 12, objects: { user: ['user'], agent: ['user_agent'] } }],
  result: [{ cost: 9, values: { outcome: ['result', 'status', 'code', 'status_code', 'success', 'value', 'type'], 'event.reason': ['reason'] } }],
  action: [{ cost: 12, values: { 'event.action': ['name', 'action', 'type', 'operation', 'value'], outcome: ['result', 'outcome'] } }],
  error: [{ cost: 12, values: { 'event.reason': ['message'] } }, { cost: 100, isVague: true, values: { error: ['code', 'message'] } }],
  agent: [{ cost: 0, values: { 'user_agent.original': ['original', 'raw_user_agent', 'raw'] } }],
  organization: [{ cost: 0, values: { 'organization.id': ['id', 'uid', 'uuid'] } }],
  log: [{ cost: 0, values: { level: ['level'] } }],
};
