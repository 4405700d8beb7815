import { addTo, groupBy } from "../../model/maps";
import type { ChangedLink } from "../../unit-of-work/changes/net-change";
import { type RowBalance, rowBalance } from "../storage/balance";
import type { ChangeLog, Location } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import { Role, type Subjects, VALUE_ROLES } from "../storage/subjects";

/** The revisions above `revision`, less those that reverts have cancelled. */
export interface Period {
  readonly revision: bigint;
  readonly cancelled: ReadonlySet<bigint>;
}

/** A row's own changes, or those of the links that end at it and that other rows carry. */
type Aspect = "row" | "links";

export interface Question {
  readonly aspect: Aspect;
  /** Any one of their histories answers it, so the shortest is read: a popular label's may be very long. */
  readonly subjects: readonly string[];
}

const ROLES: Readonly<Record<Aspect, readonly Role[]>> = { row: VALUE_ROLES, links: [Role.link] };

/** What has happened to one subject in the period. Many questions share it, so each view is worked out once. */
export class LaterChanges {
  private balanceOfRow: RowBalance | undefined;
  private byLink: Map<string, LoggedChange[]> | undefined;

  constructor(
    private readonly subjects: Subjects,
    private readonly changes: readonly LoggedChange[],
  ) {}

  get balance(): RowBalance {
    return (this.balanceOfRow ??= rowBalance(this.changes));
  }

  /** Link by link. */
  get links(): LoggedChange[][] {
    return [...this.grouped().values()];
  }

  ofLink(link: ChangedLink): LoggedChange[] {
    return this.grouped().get(this.nameOf(link)) ?? [];
  }

  private grouped(): Map<string, LoggedChange[]> {
    return (this.byLink ??= groupBy(this.changes, ({ link }) => (link ? this.nameOf(link) : "")));
  }

  private nameOf({ relation: { label, owner, target }, ownerKey, itemKey }: ChangedLink): string {
    return `${label} ${this.subjects.row(owner, ownerKey)} ${this.subjects.row(target, itemKey)}`;
  }
}

/**
 * Pairs questions with the changes that answer them, and leaves out those about which nothing has happened.
 * That is nearly all, so such a question costs one probe of the index and not even a promise.
 */
export async function answerAll<Q extends Question>(
  log: ChangeLog,
  period: Period,
  questions: readonly Q[],
): Promise<(readonly [Q, LaterChanges])[]> {
  const byAspect = [...groupBy(questions, ({ aspect }) => aspect)];
  const answers = byAspect.map(([aspect, group]) => answerInRoles(log, period, ROLES[aspect], group));
  return (await Promise.all(answers)).flat();
}

async function answerInRoles<Q extends Question>(
  log: ChangeLog,
  { revision, cancelled }: Period,
  roles: readonly Role[],
  questions: readonly Q[],
): Promise<(readonly [Q, LaterChanges])[]> {
  const subjects = new Set(questions.flatMap((question) => question.subjects));
  const standing = new Map<string, Location[]>();
  for (const { subject, location } of await log.locateAll([...subjects], roles, revision)) {
    if (!cancelled.has(location.revision)) addTo(standing, subject, location);
  }
  const lengthOf = (subject: string): number => standing.get(subject)?.length ?? 0;
  const bySubject = groupBy(questions, (question) =>
    question.subjects.reduce((a, b) => (lengthOf(b) < lengthOf(a) ? b : a)),
  );
  const answers = [...standing].map(async ([subject, locations]) => {
    const asked = bySubject.get(subject);
    if (!asked) return [];
    const later = new LaterChanges(log.format.subjects, await log.changesAt(locations, subject, roles));
    return asked.map((question) => [question, later] as const);
  });
  return (await Promise.all(answers)).flat();
}
