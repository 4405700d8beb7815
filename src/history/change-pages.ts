import type { Change, HistoryPage, Revision } from "./history-reader";
import { badCursor, cursorOf, historyPage, readCursor } from "./history-page";
import { presentChange } from "./present-change";
import type { Block, ChangeLog, Location } from "./storage/change-log";
import type { LoggedChange } from "./storage/read-block";
import { ALL_ROW_ROLES } from "./storage/subjects";

const FIRST_READ = 2;

/** A page of a revision's changes: of all of them, or of those that touch `subject`. */
export async function changePage(
  log: ChangeLog,
  revision: Revision,
  subject: string | undefined,
  size: number,
  after: string | undefined,
): Promise<HistoryPage<Change>> {
  const [id, block, index] = after === undefined ? [] : readCursor("change", after);
  if (after !== undefined && String(id) !== revision.id) throw badCursor("change", "after");
  const number = BigInt(revision.id);
  const locations =
    subject === undefined
      ? locationsOf(revision)
      : await log.locate(subject, ALL_ROW_ROLES, number - 1n, number);
  const changesIn = (stored: Block): readonly LoggedChange[] =>
    subject === undefined ? log.open(stored).changes : log.about(stored, subject, ALL_ROW_ROLES);

  const rest = locations.filter((location) => after === undefined || location.block >= block);
  const edges: { node: Change; cursor: string }[] = [];
  // How many blocks fill a page is unknown, since changes differ in size and some are hidden.
  for (let count = FIRST_READ; rest.length > 0 && edges.length <= size; count *= 4) {
    for (const stored of await log.load(rest.splice(0, count))) {
      for (const change of edges.length > size ? [] : changesIn(stored)) {
        if (edges.length > size || (change.block === Number(block) && change.index <= index)) continue;
        const node = presentChange(change);
        if (!node) continue;
        log.budget.spend("change", 1);
        edges.push({ node, cursor: cursorOf("change", revision.id, change.block, change.index) });
      }
    }
  }
  return historyPage(edges, size, after !== undefined, async () => {
    const blocks = await log.load(locations);
    return blocks.reduce((count, stored) => count + changesIn(stored).filter(presentChange).length, 0);
  });
}

export function locationsOf({ id, blocks }: Revision): Location[] {
  return Array.from({ length: blocks }, (_, n) => ({ revision: BigInt(id), block: n + 1 }));
}
