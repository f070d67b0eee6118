// The group protocol, request by request. The library's own consumer is of no use here: it cannot commit a note
// beside an offset, and it rejoins by itself, without waiting for what has been read to be delivered.
import type { API } from '@platformatic/kafka';
import type { BrokerAddress } from '../../net/kafka-settings.js';
import { assign } from './assignor.js';
import { byTopic, type Cluster, nameOf, type Place, Refusal } from './cluster.js';

const PROTOCOL_TYPE = 'consumer';
const ASSIGNOR = 'auditship';
/** How long the others wait for a member that is alive to rejoin. */
const REBALANCE_MS = 60_000;

const MEANS_REJOIN = [
  'REBALANCE_IN_PROGRESS',
  'ILLEGAL_GENERATION',
  'UNKNOWN_MEMBER_ID',
  'MEMBER_ID_REQUIRED',
];
const MISTAKES = new Map([
  [
    'INCONSISTENT_GROUP_PROTOCOL',
    'the group has members that are no auditship agents; give the agents a group of their own',
  ],
  [
    'INVALID_SESSION_TIMEOUT',
    "session_timeout is outside the brokers' group.min.session.timeout.ms and its maximum",
  ],
]);

/** Where the next owner goes on, and what it needs to know to rebuild the detections' windows. */
export interface Mark {
  readonly offset: number;
  readonly note: string;
}

export class Group {
  /** False from the moment that the coordinator asks for a new round. */
  isCurrent = false;
  private memberId = '';
  private generation = -1;
  private coordinator: BrokerAddress | undefined;

  constructor(private readonly cluster: Cluster) {}

  /**
   * Gives this member's partitions, or nothing if it must try again. A `layout` that differs from the last starts
   * a new round for all.
   */
  async join(had: readonly Place[], layout: string): Promise<Place[] | undefined> {
    const { kafka, settings } = this.cluster;
    const { group, topics, session_timeout: sessionMs } = settings;
    const ownedPartitions = listed(had);
    const metadata = kafka.encodeConsumerProtocolSubscription({
      version: 1,
      topics,
      ownedPartitions,
      userData: layout,
    });
    const patienceMs = Math.max(REBALANCE_MS, sessionMs);
    const round = await this.ask(
      kafka.joinGroupV7.api,
      [group, sessionMs, patienceMs, this.memberId, null, PROTOCOL_TYPE, [{ name: ASSIGNOR, metadata }]],
      patienceMs + settings.timeout,
    );
    this.memberId = round.memberId || this.memberId;
    if (!this.accepts(round.errorCode)) return undefined;
    this.generation = round.generationId;
    const plan = round.leader === this.memberId ? await this.plan(round.members) : [];
    const { errorCode, assignment } = await this.ask(
      kafka.syncGroupV5.api,
      [group, this.generation, this.memberId, null, PROTOCOL_TYPE, ASSIGNOR, plan],
      sessionMs + settings.timeout,
    );
    if (!(this.isCurrent = this.accepts(errorCode))) return undefined;
    return kafka
      .decodeConsumerProtocolAssignment(assignment)
      .assignedPartitions.flatMap(({ topic, partitions }) => partitions.map((index) => ({ topic, index })));
  }

  async heartbeat(): Promise<void> {
    const { kafka, settings } = this.cluster;
    const { errorCode } = await this.ask(kafka.heartbeatV4.api, [
      settings.group,
      this.generation,
      this.memberId,
      null,
    ]);
    this.accepts(errorCode);
  }

  /** By `nameOf`, for the partitions that have an offset. It needs no membership. */
  async committed(places: readonly Place[]): Promise<Map<string, Mark>> {
    const { kafka, settings } = this.cluster;
    const marks = new Map<string, Mark>();
    const topics = listed(places).map(({ topic, partitions }) => ({
      name: topic,
      partitionIndexes: partitions,
    }));
    const answer = await this.ask(kafka.offsetFetchV7.api, [[{ groupId: settings.group, topics }], false]);
    this.require(answer.errorCode);
    for (const { name: topic, partitions } of answer.topics) {
      for (const { partitionIndex: index, committedOffset, metadata, errorCode } of partitions) {
        this.require(errorCode);
        if (committedOffset >= 0)
          marks.set(nameOf({ topic, index }), { offset: Number(committedOffset), note: metadata ?? '' });
      }
    }
    return marks;
  }

  /** False if the group has moved on without this member. */
  async commit(marks: readonly (Place & Mark)[]): Promise<boolean> {
    const { kafka, settings } = this.cluster;
    const offsets = byTopic(marks).map(([name, own]) => ({
      name,
      partitions: own.map(({ index, offset, note }) => ({
        partitionIndex: index,
        committedOffset: BigInt(offset),
        committedLeaderEpoch: -1,
        committedMetadata: note,
      })),
    }));
    const { topics } = await this.ask(kafka.offsetCommitV8.api, [
      settings.group,
      this.generation,
      this.memberId,
      null,
      offsets,
    ]);
    return topics.every(({ partitions }) => partitions.every(({ errorCode }) => this.accepts(errorCode)));
  }

  /** Lets the others take over at once, and not only after `session_timeout`. */
  async leave(): Promise<void> {
    const { kafka, settings } = this.cluster;
    const { memberId, coordinator } = this;
    if (memberId === '') return;
    const address = coordinator ?? (await this.findCoordinator());
    // Otherwise a join may be waiting on the group's own line.
    const line = this.isCurrent ? 'group' : 'other';
    await this.cluster.ask(line, address, kafka.leaveGroupV4.api, [settings.group, [{ memberId }]]);
  }

  private async plan(
    joined: readonly { memberId: string; metadata: Buffer }[],
  ): Promise<{ memberId: string; assignment: Buffer }[]> {
    const { kafka } = this.cluster;
    const members = joined.map(({ memberId, metadata }) => {
      const { topics, ownedPartitions } = kafka.decodeConsumerProtocolSubscription(metadata);
      return {
        id: memberId,
        topics,
        had: [...new Set(ownedPartitions.flatMap(({ partitions }) => partitions))],
      };
    });
    const topics = await this.cluster.refresh(members.flatMap((member) => member.topics));
    const counts = new Map([...topics].map(([name, { leaders }]) => [name, leaders.length]));
    return [...assign(members, counts)].map(([memberId, places]) => ({
      memberId,
      assignment: kafka.encodeConsumerProtocolAssignment({ version: 0, assignedPartitions: listed(places) }),
    }));
  }

  private async ask<Args extends unknown[], Answer>(
    api: API<Args, Answer>,
    args: Args,
    limitMs?: number,
  ): Promise<Answer> {
    const { timeout, session_timeout: sessionMs } = this.cluster.settings;
    try {
      this.coordinator ??= await this.findCoordinator();
      // A coordinator that hangs must leave time to find its successor.
      return await this.cluster.ask(
        'group',
        this.coordinator,
        api,
        args,
        limitMs ?? Math.min(timeout, Math.max(3000, sessionMs / 3)),
      );
    } catch (error) {
      this.coordinator = undefined;
      throw error;
    }
  }

  private async findCoordinator(): Promise<BrokerAddress> {
    const { kafka, settings } = this.cluster;
    const { coordinators } = await this.cluster.askAny(kafka.findCoordinatorV3.api, [0, [settings.group]]);
    const { errorCode = -1, host = '', port = 0 } = coordinators[0] ?? {};
    this.cluster.require(errorCode);
    return { host, port };
  }

  /** False for an answer that asks to join again. It throws for any other error. */
  private accepts(code: number): boolean {
    const answer = this.cluster.answerOf(code);
    if (answer === undefined || !MEANS_REJOIN.includes(answer)) {
      this.require(code);
      return true;
    }
    if (answer === 'UNKNOWN_MEMBER_ID') this.memberId = '';
    return (this.isCurrent = false);
  }

  private require(code: number): void {
    const answer = this.cluster.answerOf(code) ?? '';
    if (answer.includes('COORDINATOR')) this.coordinator = undefined;
    const mistake = MISTAKES.get(answer);
    if (mistake !== undefined) throw new Refusal(mistake, answer);
    this.cluster.require(code);
  }
}

const listed = (places: readonly Place[]): { topic: string; partitions: number[] }[] =>
  byTopic(places).map(([topic, own]) => ({ topic, partitions: own.map(({ index }) => index) }));
