/** The time, action, outcome, user and address of an ECS document. */
export function essentials({ '@timestamp': time, event, user, source }) {
  return [time, event.action, event.outcome, user?.email ?? user?.name ?? user?.id, source?.ip];
}
