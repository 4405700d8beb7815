import { isConcrete, type Row } from "../loading/row";
import type { CollectionRelation, Entity } from "../model/model";
import { isExact } from "../sql/codecs";
import { encodeKey } from "../sql/keys";
import { move } from "./edits/collection-edits";
import { deleteRows, restoreRow } from "./edits/row-edits";
import { causeIn, type Scope } from "./edits/scope";
import { InputRun } from "./inputs/apply-input";
import { findRows } from "./inputs/find-rows";
import { type Data, parseData, parseEdit } from "./inputs/parse-arguments";
import { prefetch } from "./inputs/prefetch";
import { emptyInput, type Key, type RowInput } from "./inputs/row-input";
import { notFound } from "./refusals";
import type { Session } from "./session";
import { isPrimaryKey } from "./store/indexes";
import { assertRunning, type Work } from "./work";

/** A generated mutation field, with its arguments as GraphQL gives them. */
export type Command =
  | { readonly kind: "create"; readonly entity: Entity; readonly data: Data }
  | { readonly kind: "update"; readonly entity: Entity; readonly key: Data; readonly data: Data }
  | { readonly kind: "delete" | "restore"; readonly entity: Entity; readonly key: Data }
  | {
      readonly kind: "append" | "remove" | "replace";
      readonly relation: CollectionRelation;
      readonly key: Data;
      readonly items: readonly Data[];
      readonly at?: number | null;
    }
  | {
      readonly kind: "move";
      readonly relation: CollectionRelation;
      readonly key: Data;
      readonly item: Data;
      readonly to: number;
    };

/** Gives the row that the field is about. `guard` runs once that row is locked, before anything changes. */
export async function runCommand(
  { work, scope }: Session,
  command: Command,
  guard?: (row: Row) => Promise<void>,
): Promise<Row> {
  assertRunning(work);
  const run = new InputRun(work, scope);
  const input = inputOf(work, command);
  if (command.kind === "create") {
    await prefetch(work, scope, undefined, input);
    return (work.subject = await run.create(command.entity, input));
  }

  const entity = "entity" in command ? command.entity : command.relation.owner;
  const row = (work.subject = await lockSubject(
    work,
    scope,
    command.kind,
    entity,
    encodeKey(entity, command.key),
    input,
  ));
  await guard?.(row);
  if (command.kind === "delete") await deleteRows(work, scope, [row], causeIn(scope, "delete"));
  else if (command.kind === "restore") await restoreRow(work, scope, row);
  else if (command.kind === "move") {
    const { relation, item, to } = command;
    const [member] = await findRows(
      { work, scope, entity: relation.target, lock: "none", relation, owner: row },
      [encodeKey(relation.target, item)],
    );
    await move({ work, scope, relation, owner: row }, member, to);
  } else await run.update(row, input);
  return row;
}

function inputOf(work: Work, command: Command): RowInput {
  if ("data" in command) return parseData(work, command.entity, command.data, command.kind);
  if (!("items" in command)) return emptyInput();
  const edit = parseEdit(work, command.relation, { [command.kind]: command.items });
  return { ...emptyInput(), collections: [{ ...edit, at: command.at ?? undefined }] };
}

async function lockSubject(
  work: Work,
  scope: Scope,
  kind: Command["kind"],
  entity: Entity,
  key: Key,
  input: RowInput,
): Promise<Row> {
  const lock = kind === "delete" || kind === "restore" ? "delete" : "write";
  const finding = findRows({ work, scope, entity, lock, includeDeleted: kind === "restore" }, [key]);
  const presumed = presumeSubject(work, entity, key);
  const [[row]] = await Promise.all([finding, presumed && prefetch(work, scope, presumed, input)]);
  if (!row) throw notFound(entity, key);
  if (row !== presumed) await prefetch(work, scope, row, input);
  return row;
}

/** Where the key is all that its collections are found by, they can be read in the round trip that locks it. */
function presumeSubject(work: Work, entity: Entity, key: Key): Row | undefined {
  const cells = entity.primaryKey.map((column) => key.get(column));
  const foundByKey =
    entity.primaryKey.every(isExact) &&
    entity.referencedBy.every(({ referenced }) => isPrimaryKey(entity, referenced));
  return foundByKey && isConcrete(cells) && !work.permissions.restricted
    ? work.rows.stub(entity, cells, "presumed")
    : undefined;
}
