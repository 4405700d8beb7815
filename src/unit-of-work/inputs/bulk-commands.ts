import type { Filter } from "../../api/filters";
import type { Row } from "../../loading/row";
import type { Entity } from "../../model/model";
import { type LockMode, stronger } from "../../sql/writes/locks";
import type { Editor } from "../edits/editor";
import { assign, deleteRows } from "../edits/row-edits";
import { lockToDelete } from "../links/lock-policy";
import { causeIn } from "../state/origin";
import type { Work } from "../work";
import { InputWalker } from "./apply-input";
import type { Runner } from "./commands";
import { lockMatches } from "./match-rows";
import { type Data, parseData } from "./parse-arguments";
import { prefetch } from "./prefetch";
import { hasRelations, type RowInput } from "./row-input";

/** A generated mutation field that edits by filter, with its arguments as GraphQL gives them. */
export type BulkCommand = { readonly entity: Entity; readonly where: Filter; readonly atMost: number } & (
  { readonly kind: "updateMany"; readonly data: Data } | { readonly kind: "deleteMany" }
);

/** Gives the number of rows that matched. */
export async function runBulkCommand({ work, editor }: Runner, command: BulkCommand): Promise<number> {
  work.status.assertRunning();
  const { entity, where, atMost } = command;
  const match = (lock: LockMode): Promise<Row[]> =>
    lockMatches(work, editor, { source: { entity }, where, lock, atMost });

  if (command.kind === "deleteMany") {
    const rows = await match(stronger(lockToDelete(entity), "write"));
    await deleteRows(work, editor, rows, causeIn(editor, "delete"));
    return rows.length;
  }
  const parse = (): RowInput => parseData(work, entity, command.data, "update");
  // A bad value is refused whether or not a row matches.
  const input = parse();
  const rows = await match("write");
  if (hasRelations(input)) await updateEach(work, editor, rows, (n) => (n === 0 ? input : parse()));
  else if (input.columns.size > 0) await assignAll(work, editor, rows, input);
  return rows.length;
}

function assignAll(work: Work, editor: Editor, rows: readonly Row[], { columns }: RowInput): Promise<void> {
  const assignments = rows.map((row) => ({ row, columns }));
  return assign(work, editor, assignments, causeIn(editor, "update"));
}

/** The updates run side by side, as sibling hooks do, so that their reads, edits and hooks are batched. */
async function updateEach(
  work: Work,
  editor: Editor,
  rows: readonly Row[],
  inputFor: (n: number) => RowInput,
): Promise<void> {
  const updates = rows.map((row, n) => ({ row, input: inputFor(n) }));
  await Promise.all(updates.map(({ row, input }) => prefetch(work, editor, row, input)));
  // Making a shared row takes the first update more steps than the others, and its own edit would then come last.
  const alone = updates.slice(0, 1).filter(({ input }) => mayMakeSharedRow(input));
  for (const group of [alone, updates.slice(alone.length)]) {
    await Promise.all(
      group.map(({ row, input }) =>
        editor.producer.fork((producer) => new InputWalker(work, { ...editor, producer }).update(row, input)),
      ),
    );
  }
}

function mayMakeSharedRow({ references, collections }: RowInput): boolean {
  const items = [
    ...references.flatMap(({ item }) => item ?? []),
    ...collections.flatMap(({ append, replace }) => append ?? replace ?? []),
  ];
  return items.some(
    (item) =>
      item.kind === "connectOrCreate" ||
      (item.kind === "create" && mayMakeSharedRow(item.input)) ||
      (item.update !== undefined && mayMakeSharedRow(item.update)),
  );
}
