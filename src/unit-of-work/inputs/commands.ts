import { isConcrete, type Row } from "../../loading/row";
import { memoize } from "../../model/maps";
import type { CollectionRelation, Entity } from "../../model/model";
import { isExact } from "../../sql/values/codecs";
import { encodeKey } from "../../sql/values/keys";
import { move } from "../edits/collection-edits";
import type { CollectionRef } from "../edits/collection-ref";
import type { Editor } from "../edits/editor";
import { deleteRows, restoreRow } from "../edits/row-edits";
import { isPrimaryKey } from "../state/indexes";
import { causeIn } from "../state/origin";
import { notFound } from "../state/refusals";
import type { Work } from "../work";
import { InputWalker } from "./apply-input";
import { findRows } from "./find-rows";
import { type Data, parseData, parseEdit } from "./parse-arguments";
import { prefetch } from "./prefetch";
import { emptyInput, type Key, type RowInput } from "./row-input";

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

type KeyedCommand = Exclude<Command, { kind: "create" }>;

/** Gives the row that the field is about. `guard` runs once that row is locked, before anything changes. */
export async function runCommand(
  { work, editor }: { readonly work: Work; readonly editor: Editor },
  command: Command,
  guard?: (row: Row) => Promise<void>,
): Promise<Row> {
  work.status.assertRunning();
  const input = inputOf(work, command);
  if (command.kind === "create") {
    await prefetch(work, editor, undefined, input);
    work.state.rootRow = await new InputWalker(work, editor).create(command.entity, input);
    return work.state.rootRow;
  }
  const row = await lockRoot(work, editor, command, input);
  work.state.rootRow = row;
  if (guard) await guard(row);
  await applyTo(row, work, editor, command, input);
  return row;
}

function applyTo(
  row: Row,
  work: Work,
  editor: Editor,
  command: KeyedCommand,
  input: RowInput,
): Promise<void> {
  switch (command.kind) {
    case "delete":
      return deleteRows(work, editor, [row], causeIn(editor, "delete"));
    case "restore":
      return restoreRow(work, editor, row);
    case "move":
      return moveNamed({ work, editor, relation: command.relation, owner: row }, command.item, command.to);
    case "update":
      return new InputWalker(work, editor).update(row, input);
    default:
      return new InputWalker(work, editor).editCollection(row, input.collections[0]);
  }
}

async function moveNamed(collection: CollectionRef, key: Data, to: number): Promise<void> {
  const entity = collection.relation.target;
  const [member] = await findRows({ ...collection, entity, lock: "none" }, [encodeKey(entity, key)]);
  await move(collection, member, to);
}

function inputOf(work: Work, command: Command): RowInput {
  if ("data" in command) return parseData(work, command.entity, command.data, command.kind);
  if (!("items" in command)) return emptyInput();
  const edit = parseEdit(work, command.relation, { [command.kind]: command.items });
  return {
    ...emptyInput(),
    collections: [typeof command.at === "number" ? { ...edit, at: command.at } : edit],
  };
}

async function lockRoot(work: Work, editor: Editor, command: KeyedCommand, input: RowInput): Promise<Row> {
  const { kind } = command;
  const entity = "entity" in command ? command.entity : command.relation.owner;
  const key = encodeKey(entity, command.key);
  const lock = kind === "delete" || kind === "restore" ? "delete" : "write";
  const finding = findRows({ work, editor, entity, lock, includeDeleted: kind === "restore" }, [key]);
  const stub = stubOfRoot(work, entity, key);
  const [[row]] = await Promise.all([finding, stub && prefetch(work, editor, stub, input)]);
  if (!row) throw notFound(entity, key);
  if (row !== stub) await prefetch(work, editor, row, input);
  return row;
}

/** Where the key is all that its collections are found by, they can be read in the round trip that locks it. */
function stubOfRoot(work: Work, entity: Entity, key: Key): Row | undefined {
  const cells = entity.primaryKey.map((column) => key.get(column));
  return isFoundByKey(entity) && isConcrete(cells) && !work.permissions.restricted
    ? work.state.rows.stub(entity, cells, "unverified")
    : undefined;
}

const isFoundByKey = memoize(
  (entity: Entity) =>
    entity.primaryKey.every(isExact) &&
    entity.referencedBy.every(({ referenced }) => isPrimaryKey(entity, referenced)),
);
