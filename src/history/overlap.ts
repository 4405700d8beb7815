import { entryOf, groupBy } from "../model/maps";
import type { Raw } from "../model/column";
import type { Entity } from "../model/model";
import type { ChangedLink, NetChange } from "../unit-of-work/net-change";
import { linkDiffers, rowBalance, touchedColumns } from "./balance";
import type { ChangeLog } from "./storage/change-log";
import type { LoggedChange } from "./storage/read-block";
import { isPlainJunction, Role, VALUE_ROLES } from "./storage/subjects";

interface Context {
  readonly log: ChangeLog;
  readonly revision: bigint;
  readonly cancelled: ReadonlySet<bigint>;
  /** By subject, so that a thousand links of one owner ask about it once. */
  readonly later: Map<string, Promise<LoggedChange[]>>;
  readonly existence: Map<string, Promise<readonly LoggedChange[]>>;
  readonly links: Map<string, Promise<Map<string, LoggedChange[]>>>;
}

/** So many rows are checked at a time, and what was read for them is then let go. */
const BATCH = 2500;

/**
 * The later changes that undoing `changes` would destroy, or that took away something it needs. Later
 * changes count on balance: what has been put back as it was is no obstacle. It gives one for
 * each revision and place.
 */
export async function findOverlaps(
  newLog: () => ChangeLog,
  revision: bigint,
  changes: readonly LoggedChange[],
  cancelled: ReadonlySet<bigint>,
): Promise<LoggedChange[]> {
  const witnesses = new Map<string, LoggedChange>();
  // All changes of one row go in one batch, which then looks it up once.
  const byRow = [...groupBy(changes, ({ entity, key }) => `${entity.name} ${key.join()}`).values()];
  for (let start = 0; start < byRow.length; start += BATCH) {
    const context: Context = {
      log: newLog(),
      revision,
      cancelled,
      later: new Map(),
      existence: new Map(),
      links: new Map(),
    };
    const checks = byRow
      .slice(start, start + BATCH)
      .flat()
      .flatMap((change) => [
        overlapsOfRow(context, change),
        ...(change.link ? overlapsOfLink(context, change, change.link) : []),
      ]);
    for (const later of (await Promise.all(checks)).flat()) {
      witnesses.set(`${later.revision} ${later.link?.relation.label ?? later.entity.name}`, later);
    }
  }
  return [...witnesses.values()];
}

async function overlapsOfRow(context: Context, change: LoggedChange): Promise<LoggedChange[]> {
  const subject = context.log.format.subjects.row(change.entity, change.key);
  const goesAway = broughtRow(change);
  const [later, links] = await Promise.all([
    laterChanges(context, subject, VALUE_ROLES),
    goesAway ? laterLinks(context, subject) : new Map<string, LoggedChange[]>(),
  ]);
  const { existence, columns } = rowBalance(later);
  const atStake = goesAway ? [...columns.keys()] : touchedColumns(change);
  return [
    ...existence,
    ...atStake.flatMap((column) => columns.get(column) ?? []),
    ...[...links.values()].filter(linkDiffers).flat(),
  ];
}

/** It created or restored the row, so undoing it takes along whatever has been done to the row since. */
function broughtRow({ entity, before, after, kind, link }: NetChange): boolean {
  if (!before) return kind === "CREATE" || link?.relation.kind === "junction";
  const { softDelete } = entity;
  return softDelete !== undefined && !!before.get(softDelete) && after?.get(softDelete) === null;
}

function overlapsOfLink(
  context: Context,
  change: LoggedChange,
  link: ChangedLink,
): Promise<readonly LoggedChange[]>[] {
  const { relation, ownerKey, itemKey } = link;
  return [
    laterExistence(context, relation.owner, ownerKey),
    laterExistence(context, relation.target, itemKey),
    changesOfSameLink(context, link).then((later) => {
      const edits = later.filter(
        ({ kind }) => kind !== "UPDATE" && (kind !== "MOVE" || change.kind !== "UPDATE"),
      );
      if (linkDiffers(edits)) return edits;
      // A junction's row that is not looked up by its key may still have values.
      const { columns } = rowBalance(isPlainJunction(change.entity) ? later : []);
      return touchedColumns(change).flatMap((column) => columns.get(column) ?? []);
    }),
  ];
}

/** Either end's history has them, so this reads the shorter one: a popular label's may be very long. */
async function changesOfSameLink(context: Context, link: ChangedLink): Promise<LoggedChange[]> {
  const { log, revision } = context;
  const { relation, ownerKey, itemKey } = link;
  const { subjects } = log.format;
  const name = linkName(context, link);
  if (relation.kind === "children") {
    const later = await laterChanges(context, subjects.row(relation.target, itemKey), VALUE_ROLES);
    return later.filter((change) => change.link && linkName(context, change.link) === name);
  }
  const ends = [
    ...(relation.owner.history ? [subjects.row(relation.owner, ownerKey)] : []),
    ...(relation.target.history ? [subjects.row(relation.target, itemKey)] : []),
  ];
  if (ends.length === 0) return [];
  const lengths = await Promise.all(ends.map((subject) => log.countAfter(revision, subject, Role.link)));
  const shorter = ends[lengths.indexOf(Math.min(...lengths))];
  return (await laterLinks(context, shorter)).get(name) ?? [];
}

function laterExistence(
  context: Context,
  entity: Entity,
  key: readonly Raw[],
): Promise<readonly LoggedChange[]> {
  const subject = context.log.format.subjects.row(entity, key);
  return entryOf(
    context.existence,
    subject,
    async () => rowBalance(await laterChanges(context, subject, VALUE_ROLES)).existence,
  );
}

/** The later changes to the links that end at a row, link by link. */
function laterLinks(context: Context, subject: string): Promise<Map<string, LoggedChange[]>> {
  return entryOf(context.links, subject, async () =>
    groupBy(await laterChanges(context, subject, [Role.link]), ({ link }) =>
      link ? linkName(context, link) : "",
    ),
  );
}

function laterChanges(context: Context, subject: string, roles: readonly Role[]): Promise<LoggedChange[]> {
  const { log, revision, cancelled, later } = context;
  return entryOf(later, roles[0] + subject, async () => {
    const locations = await log.locate(subject, roles, revision);
    const standing = locations.filter((location) => !cancelled.has(location.revision));
    return standing.length > 0 ? log.changesAt(standing, subject, roles) : [];
  });
}

function linkName({ log }: Context, { relation, ownerKey, itemKey }: ChangedLink): string {
  const { subjects } = log.format;
  return `${relation.label} ${subjects.row(relation.owner, ownerKey)} ${subjects.row(relation.target, itemKey)}`;
}
