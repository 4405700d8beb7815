import type { Change, HistoryPage, Revision } from "./history-reader";
import { badCursor, cursorOf, historyPage, readCursor } from "./history-page";
import { presentChange } from "./present-change";
import type { ChangeLog, Location } from "./storage/change-log";
import type { LoggedChange } from "./storage/read-block";
import { ALL_ROW_ROLES } from "./storage/subjects";

/** Some of a revision's changes: all of them, or those that touch one subject. */
interface Selection {
  readonly locations: readonly Location[];
  read(locations: readonly Location[]): Promise<LoggedChange[]>;
}

const FIRST_READ = 8;

export async function changePage(
  log: ChangeLog,
  revision: Revision,
  subject: string | undefined,
  size: number,
  after: string | undefined,
): Promise<HistoryPage<Change>> {
  const [id, block, index] = after === undefined ? [] : readCursor("change", after);
  if (after !== undefined && String(id) !== revision.id) throw badCursor("change", "after");
  const selection = await select(log, revision, subject);
  const rest = selection.locations.filter((location) => after === undefined || location.block >= block);

  const edges: { node: Change; cursor: string }[] = [];
  // How many blocks fill a page is unknown, since changes differ in size and some are hidden.
  for (let count = FIRST_READ; rest.length > 0 && edges.length <= size; count *= 4) {
    for (const change of await selection.read(rest.splice(0, count))) {
      if (edges.length > size) break;
      if (change.block === Number(block) && change.index <= index) continue;
      const node = presentChange(change);
      if (node) edges.push({ node, cursor: cursorOf("change", revision.id, change.block, change.index) });
    }
  }
  return historyPage(edges, size, after !== undefined, async () => {
    const changes = await selection.read(selection.locations);
    return changes.filter((change) => presentChange(change)).length;
  });
}

export function locationsOf({ id, blocks }: Revision): Location[] {
  return Array.from({ length: blocks }, (_, n) => ({ revision: BigInt(id), block: n + 1 }));
}

async function select(log: ChangeLog, revision: Revision, subject: string | undefined): Promise<Selection> {
  if (subject === undefined) {
    return {
      locations: locationsOf(revision),
      async read(locations): Promise<LoggedChange[]> {
        const blocks = await Promise.all(locations.map((location) => log.block(location)));
        return blocks.flatMap((block) => block.changes);
      },
    };
  }
  const id = BigInt(revision.id);
  return {
    locations: await log.locate(subject, ALL_ROW_ROLES, id - 1n, id),
    read: (locations) => log.changesAt(locations, subject, ALL_ROW_ROLES),
  };
}
