import { valueWeight } from "../../memory/weights";
import type { Change, HistoryPage, Revision } from "../history-reader";
import type { Block, ChangeLog, Location } from "../storage/change-log";
import type { LoggedChange } from "../storage/read-block";
import { ALL_ROW_ROLES } from "../storage/subjects";
import { badCursor, cursorOf, historyPage, readCursor } from "./history-page";
import { presentChange } from "./present-change";

const FIRST_READ = 2;
/** Before every change, since blocks count from 1. */
const START = { block: 0, index: 0 };

/** A page of a revision's changes: of all of them, or of those that touch `subject`. */
export async function changePage(
  log: ChangeLog,
  revision: Revision,
  subject: string | undefined,
  size: number,
  after: string | undefined,
): Promise<HistoryPage<Change>> {
  const id = BigInt(revision.id);
  const start = after === undefined ? START : placeOf(after, id);
  const locations =
    subject === undefined ? locationsOf(revision) : await log.locate(subject, ALL_ROW_ROLES, id - 1n, id);
  const changesIn = (block: Block): readonly LoggedChange[] =>
    subject === undefined ? log.open(block).changes : log.about(block, subject, ALL_ROW_ROLES);

  const edges: { node: Change; cursor: string }[] = [];
  const isFull = (): boolean => edges.length > size;
  const takeFrom = (block: Block): void => {
    for (const change of changesIn(block)) {
      if (isFull()) return;
      if (change.block === start.block && change.index <= start.index) continue;
      const node = presentChange(change);
      if (!node) continue;
      log.budget.spend("change", 1);
      log.connection.memory.take(valueWeight(node));
      edges.push({ node, cursor: cursorOf("change", id, change.block, change.index) });
    }
  };
  const rest = locations.filter(({ block }) => block >= start.block);
  // How many blocks fill a page is unknown, since changes differ in size and some are hidden.
  for (let count = FIRST_READ; rest.length > 0 && !isFull(); count *= 4) {
    for (const block of await log.load(rest.splice(0, count))) if (!isFull()) takeFrom(block);
  }
  return historyPage(edges, size, after !== undefined, async () => {
    const blocks = await log.load(locations);
    return blocks.reduce((count, block) => count + changesIn(block).filter(presentChange).length, 0);
  });
}

function placeOf(cursor: string, revision: bigint): typeof START {
  const [id, block, index] = readCursor("change", cursor);
  if (id !== revision) throw badCursor("change", "after");
  return { block: Number(block), index: Number(index) };
}

export function locationsOf({ id, blocks }: Pick<Revision, "id" | "blocks">): Location[] {
  return Array.from({ length: blocks }, (_, n) => ({ revision: BigInt(id), block: n + 1 }));
}
