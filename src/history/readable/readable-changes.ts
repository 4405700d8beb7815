import { valueWeight } from "../../memory/weights";
import type { Change, HistoryPage } from "../history-reader";
import { badCursor, cursorOf, historyPage, readCursor } from "../pages/history-page";
import { presentChanges } from "../pages/present-change";
import type { LoggedChange } from "../storage/read-block";
import type { HistorySight } from "./history-sight";
import type { Candidate } from "./mentions";
import type { Selection } from "./visible-revisions";

/**
 * A page of what the caller may see in some blocks of one revision. A cursor counts the changes that they have been
 * shown, since a place in a block would tell how many others lie between.
 */
export async function readableChangePage(
  sight: HistorySight,
  { id, locations }: Candidate,
  select: Selection,
  size: number,
  after: string | undefined,
): Promise<HistoryPage<Change>> {
  const { log } = sight;
  const [revision, , start] = after === undefined ? [id, 0n, 0n] : readCursor("change", after);
  if (revision !== id) throw badCursor("change", "after");

  const shownUpTo = async (count: number): Promise<LoggedChange[]> => {
    let shown: LoggedChange[] = [];
    const rest = [...locations];
    for (let blocks = 2; rest.length > 0 && shown.length < count; blocks *= 4) {
      const changes = (await log.load(rest.splice(0, blocks))).flatMap(select);
      log.budget.spend("change", changes.length);
      shown = shown.concat(await sight.shown(changes));
    }
    return shown;
  };

  const skipped = Number(start);
  const end = skipped + size + 1;
  const edges = presentChanges((await shownUpTo(end)).slice(skipped, end)).map((node, n) => {
    log.connection.memory.take(valueWeight(node));
    return { node, cursor: cursorOf("change", id, 0, skipped + n + 1) };
  });
  return historyPage(edges, size, after !== undefined, async () => (await shownUpTo(Infinity)).length);
}
