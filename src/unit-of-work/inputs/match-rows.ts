import type { Filter } from "../../api/filters";
import { RelataError } from "../../errors/errors";
import type { PageSource } from "../../loading/reader";
import { isLoaded, type Row } from "../../loading/row";
import { NOTHING_WANTED } from "../../sql/reads/projection";
import type { LockMode } from "../../sql/writes/locks";
import type { Editor } from "../edits/editor";
import { byPrimaryKey } from "../state/indexes";
import { badInput } from "../state/refusals";
import type { Work } from "../work";

// An edit by filter acts on the rows that match once they are locked. A locking SELECT would not find those: after
// a wait it looks again at the row that it waited for, but at no other, and at no related row. So the matches are
// read, locked, and read again. A task that was reopened in the meantime is then not archived with the done ones.

/** Rows may come to match as fast as they are locked. After so many rounds, newcomers count as having come later. */
const MAX_ROUNDS = 3;

export interface Match {
  readonly source: PageSource;
  readonly where: Filter;
  readonly lock: LockMode;
  /** More matches are refused. */
  readonly atMost?: number;
}

/** Gives the rows that the editor sees and the filter matches, locked and in their default order. */
export async function lockMatches(work: Work, editor: Editor, match: Match): Promise<Row[]> {
  if (match.atMost !== undefined && match.atMost < 0) throw badInput("atMost cannot be negative.");
  const isLocked = (row: Row): boolean => isLoaded(row, match.lock);
  let rows = await readMatches(work, editor, match);
  for (let round = 0; round < MAX_ROUNDS && !rows.every(isLocked); round++) {
    const { entity } = rows[0];
    const keys = rows.map((row) => row.storedValues(entity.primaryKey));
    await work.store.fetch(byPrimaryKey(entity), keys, { lock: match.lock });
    rows = await readMatches(work, editor, match);
  }
  const locked = rows.filter(isLocked);
  work.status.countItems(locked.length);
  return locked;
}

async function readMatches(
  { readers, status }: Work,
  editor: Editor,
  { source, where, atMost = Infinity }: Match,
): Promise<Row[]> {
  const first = Math.min(atMost, status.itemsLeft) + 1;
  const { edges } = await readers
    .once(editor.byCaller, { rows: first })
    .page(source, { where, first }, NOTHING_WANTED);
  if (edges.length > atMost) {
    throw new RelataError(
      "LIMIT_EXCEEDED",
      `More than ${atMost} ${edges[0].node.entity.name} rows match. Narrow the filter, or raise atMost.`,
    );
  }
  status.checkItems(edges.length);
  return edges.map(({ node }) => node);
}
