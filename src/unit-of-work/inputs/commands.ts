import type { Filter } from "../../api/filters";
import { isConcrete, type Row } from "../../loading/row";
import { memoize } from "../../model/maps";
import type { CollectionRelation, Entity } from "../../model/model";
import { isExact } from "../../sql/values/codecs";
import { encodeKey } from "../../sql/values/keys";
import { stronger } from "../../sql/writes/locks";
import { move, remove } from "../edits/collection-edits";
import type { CollectionRef } from "../edits/collection-ref";
import type { Editor } from "../edits/editor";
import { purgeRow } from "../edits/purge";
import { deleteRows, restoreRow } from "../edits/row-edits";
import { lockToLink } from "../links/lock-policy";
import { isPrimaryKey } from "../state/indexes";
import { causeIn } from "../state/origin";
import { badInput, notFound } from "../state/refusals";
import type { Work } from "../work";
import { InputWalker } from "./apply-input";
import { editDirectly } from "./edit-directly";
import { findRows } from "./find-rows";
import { addIncrements } from "./increments";
import { lockMatches } from "./match-rows";
import { type Data, parseData, parseEdit } from "./parse-arguments";
import { prefetch } from "./prefetch";
import { emptyInput, type Key, type RowInput } from "./row-input";

/** A generated mutation field, with its arguments as GraphQL gives them. */
export type Command =
  | { readonly kind: "create"; readonly entity: Entity; readonly data: Data }
  | { readonly kind: "upsert"; readonly entity: Entity; readonly create: Data; readonly update?: Data | null }
  | KeyedCommand;

type KeyedCommand = { readonly key: Data } & (
  | {
      readonly kind: "update";
      readonly entity: Entity;
      readonly data?: Data | null;
      readonly increment?: Data | null;
    }
  | { readonly kind: "delete" | "restore" | "purge"; readonly entity: Entity }
  | {
      readonly kind: "append" | "replace";
      readonly relation: CollectionRelation;
      readonly items: readonly Data[];
      readonly at?: number | null;
    }
  | {
      readonly kind: "remove";
      readonly relation: CollectionRelation;
      readonly items?: readonly Data[] | null;
      readonly where?: Filter | null;
    }
  | { readonly kind: "move"; readonly relation: CollectionRelation; readonly item: Data; readonly to: number }
);

/** What a command is run with. */
export interface Runner {
  readonly work: Work;
  readonly editor: Editor;
}

/** Gives the row that the field is about. `guard` runs once that row is locked, before anything changes. */
export async function runCommand(
  { work, editor }: Runner,
  command: Command,
  guard?: (row: Row) => Promise<void>,
): Promise<Row> {
  work.status.assertRunning();
  if (command.kind === "create" || command.kind === "upsert") {
    work.state.rootRow = await (command.kind === "create"
      ? create(work, editor, command.entity, command.data)
      : upsert(work, editor, command));
    return work.state.rootRow;
  }
  const input = inputOf(work, command);
  const direct = guard ? undefined : runDirectly(work, command, input);
  const row = await (direct ?? lockRoot(work, editor, command, input));
  work.state.rootRow = row;
  if (guard) await guard(row);
  if (!direct) await applyTo(row, work, editor, command, input);
  return row;
}

function runDirectly(work: Work, command: KeyedCommand, input: RowInput): Promise<Row> | undefined {
  const edit = input.collections.at(0);
  if (!edit || !("relation" in command)) return undefined;
  return editDirectly(work, encodeKey(command.relation.owner, command.key), edit);
}

async function create(work: Work, editor: Editor, entity: Entity, data: Data): Promise<Row> {
  const input = parseData(work, entity, data, "create");
  await prefetch(work, editor, undefined, input);
  return new InputWalker(work, editor).create(entity, input);
}

/** If another operation makes the row first, the insert is a lost race, and the next attempt finds that row. */
async function upsert(
  work: Work,
  editor: Editor,
  command: Extract<Command, { kind: "upsert" }>,
): Promise<Row> {
  const { entity } = command;
  const creation = parseData(work, entity, command.create, "create");
  const changes = command.update && parseData(work, entity, command.update, "update");
  const walker = new InputWalker(work, editor);
  await prefetch(work, editor, undefined, creation);
  const row = await walker.findOrCreate(entity, creation, changes ? "write" : "none");
  if (!changes || !row.stored) return row;
  await prefetch(work, editor, row, changes);
  await walker.update(row, changes);
  return row;
}

async function applyTo(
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
    case "purge":
      return purgeRow(work, editor, row);
    case "move":
      return moveNamed({ work, editor, relation: command.relation, owner: row }, command.item, command.to);
    case "update":
      if (command.increment) await addIncrements(work, row, command.increment, input);
      return new InputWalker(work, editor).update(row, input);
    case "remove":
      if (command.where) {
        return removeMatching({ work, editor, relation: command.relation, owner: row }, command.where);
      }
      return new InputWalker(work, editor).editCollection(row, input.collections[0]);
    default:
      return new InputWalker(work, editor).editCollection(row, input.collections[0]);
  }
}

async function moveNamed(collection: CollectionRef, key: Data, to: number): Promise<void> {
  const entity = collection.relation.target;
  const [member] = await findRows({ ...collection, entity, lock: "none" }, [encodeKey(entity, key)]);
  await move(collection, member, to);
}

async function removeMatching(collection: CollectionRef, where: Filter): Promise<void> {
  const { work, editor, relation, owner } = collection;
  const lock = stronger(lockToLink(relation), "read");
  await remove(collection, await lockMatches(work, editor, { source: { owner, relation }, where, lock }));
}

function inputOf(work: Work, command: KeyedCommand): RowInput {
  if (command.kind === "update") {
    if (command.data ?? command.increment) {
      return parseData(work, command.entity, command.data ?? {}, "update");
    }
    throw badInput(`An update of ${command.entity.name} needs data or increment.`);
  }
  if (command.kind === "remove" && !command.items === !command.where) {
    throw badInput(
      `A removal from ${command.relation.label} takes exactly one of items and where.`,
      command.relation,
    );
  }
  if (!("items" in command) || !command.items) return emptyInput();
  const edit = parseEdit(work, command.relation, { [command.kind]: command.items });
  const at = "at" in command ? command.at : undefined;
  return { ...emptyInput(), collections: [typeof at === "number" ? { ...edit, at } : edit] };
}

async function lockRoot(work: Work, editor: Editor, command: KeyedCommand, input: RowInput): Promise<Row> {
  const { kind } = command;
  const entity = "entity" in command ? command.entity : command.relation.owner;
  const key = encodeKey(entity, command.key);
  const includeDeleted = kind === "restore" || kind === "purge";
  const lock = kind === "delete" || includeDeleted ? "delete" : "write";
  const finding = findRows({ work, editor, entity, lock, includeDeleted }, [key]);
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
