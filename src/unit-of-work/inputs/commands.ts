import { isConcrete, type Row } from "../../loading/row";
import { memoize } from "../../model/maps";
import type { CollectionRelation, Entity } from "../../model/model";
import { isExact } from "../../sql/values/codecs";
import { encodeKey } from "../../sql/values/keys";
import { move } from "../edits/collection-edits";
import { deleteRows, restoreRow } from "../edits/row-edits";
import { causeIn, type Scope } from "../edits/editor";
import type { Target } from "../edits/collection-ref";
import { InputRun } from "./apply-input";
import { findRows } from "./find-rows";
import { type Data, parseData, parseEdit } from "./parse-arguments";
import { prefetch } from "./prefetch";
import { emptyInput, type Key, type RowInput } from "./row-input";
import { notFound } from "../state/refusals";
import type { Session } from "../session";
import { isPrimaryKey } from "../state/indexes";
import { assertRunning, type Work } from "../work";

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
  { work, scope }: Session,
  command: Command,
  guard?: (row: Row) => Promise<void>,
): Promise<Row> {
  assertRunning(work);
  const input = inputOf(work, command);
  if (command.kind === "create") {
    await prefetch(work, scope, undefined, input);
    return (work.subject = await new InputRun(work, scope).create(command.entity, input));
  }
  const row = (work.subject = await lockSubject(work, scope, command, input));
  if (guard) await guard(row);
  await applyTo(row, work, scope, command, input);
  return row;
}

function applyTo(row: Row, work: Work, scope: Scope, command: KeyedCommand, input: RowInput): Promise<void> {
  switch (command.kind) {
    case "delete":
      return deleteRows(work, scope, [row], causeIn(scope, "delete"));
    case "restore":
      return restoreRow(work, scope, row);
    case "move":
      return moveNamed({ work, scope, relation: command.relation, owner: row }, command.item, command.to);
    case "update":
      return new InputRun(work, scope).update(row, input);
    default:
      return new InputRun(work, scope).editCollection(row, input.collections[0]);
  }
}

async function moveNamed(target: Target, key: Data, to: number): Promise<void> {
  const entity = target.relation.target;
  const [member] = await findRows({ ...target, entity, lock: "none" }, [encodeKey(entity, key)]);
  await move(target, member, to);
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

async function lockSubject(work: Work, scope: Scope, command: KeyedCommand, input: RowInput): Promise<Row> {
  const { kind } = command;
  const entity = "entity" in command ? command.entity : command.relation.owner;
  const key = encodeKey(entity, command.key);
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
  return isFoundByKey(entity) && isConcrete(cells) && !work.permissions.restricted
    ? work.rows.stub(entity, cells, "presumed")
    : undefined;
}

const isFoundByKey = memoize(
  (entity: Entity) =>
    entity.primaryKey.every(isExact) &&
    entity.referencedBy.every(({ referenced }) => isPrimaryKey(entity, referenced)),
);
