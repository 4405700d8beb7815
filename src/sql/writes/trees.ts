/**
 * Statements that work out a tree's closure table or materialized paths from its parent links. Nothing is
 * carried over from the old pairs or paths, so the same statements serve a new node, a move and a revert.
 */
import type { Statement } from "../../database/connection";
import type { ClosureTable } from "../../model/class-behaviour";
import type { Column, Entity, ForeignKey } from "../../model/model";
import {
  columnOf,
  columnsOf,
  equalTuple,
  Parameters,
  quote,
  sqlTypesOf,
  tableNameOf,
  tableOf,
  type Tuples,
} from "../text";

/** Nodes whose ancestors are not what they were. */
export interface Nodes {
  /** From a node to its parent. */
  readonly parentKey: ForeignKey;
  /** Their primary keys. */
  readonly keys: Tuples;
  /** False if all are new: then the children of each are among them. */
  readonly withDescendants: boolean;
}

/** New nodes can be added side by side. A move must see all the others, and they it. */
export function lockTree(entity: Entity, exclusive: boolean): Statement {
  return {
    text: `SELECT pg_advisory_xact_lock${exclusive ? "" : "_shared"}(hashtextextended($1, 0))`,
    values: [`relata: tree ${tableNameOf(entity)}`],
  };
}

/** Gives a row if one of the nodes is its own ancestor. */
export function selectLoop(nodes: Nodes): Statement {
  const closes = nodes.parentKey.columns.map((_, n) => `line.parent${n} = line.own${n}`).join(" AND ");
  return overLines({ ...nodes, withDescendants: false }, `SELECT 1 FROM line WHERE ${closes} LIMIT 1`);
}

/** TypeORM's form: the keys from the root down, each followed by a dot. */
export function updatePaths(nodes: Nodes, path: string): Statement {
  const { child } = nodes.parentKey;
  const key = numbered("node", child.primaryKey);
  const text = "array_to_string(longest.trail, '.') || '.'";
  return overLines(
    nodes,
    `UPDATE ${tableNameOf(child)} t SET ${quote(path)} = ${text} ` +
      `FROM (SELECT DISTINCT ON (${key}) ${key}, trail FROM line ORDER BY ${key}, cardinality(trail) DESC) longest ` +
      `WHERE (${columnsOf("t", child.primaryKey)}) = (${numbered("longest.node", child.primaryKey)}) ` +
      `AND t.${quote(path)} IS DISTINCT FROM ${text}`,
  );
}

export function deleteAncestors(nodes: Nodes, closure: ClosureTable): Statement {
  const { primaryKey } = nodes.parentKey.child;
  return overLines(
    nodes,
    `DELETE FROM ${nameOf(closure)} c USING node ` +
      `WHERE (${ends(closure, "descendant", primaryKey, "c.")}) = (${numbered("node.key", primaryKey)})`,
  );
}

export function insertAncestors(nodes: Nodes, closure: ClosureTable): Statement {
  const { primaryKey } = nodes.parentKey.child;
  return overLines(
    nodes,
    `INSERT INTO ${nameOf(closure)} (${ends(closure, "ancestor", primaryKey)}, ${ends(closure, "descendant", primaryKey)}) ` +
      `SELECT ${numbered("ancestor", primaryKey)}, ${numbered("node", primaryKey)} FROM line ON CONFLICT DO NOTHING`,
  );
}

/** The pairs that name one of the keys, at either end. */
export function deletePairs({ primaryKey }: Entity, keys: Tuples, closure: ClosureTable): Statement[] {
  return (["ancestor", "descendant"] as const).map((end) => {
    const parameters = new Parameters();
    const text =
      `DELETE FROM ${nameOf(closure)} c USING ${parameters.tuples(sqlTypesOf(primaryKey), keys, "k")} ` +
      `WHERE (${ends(closure, end, primaryKey, "c.")}) = (${numbered("k.v", primaryKey)})`;
    return { text, values: parameters.values };
  });
}

/** `node` has the nodes, and `line` a row for each of them and each of its ancestors, itself included. */
function overLines({ parentKey, keys, withDescendants }: Nodes, statement: string): Statement {
  const { child, columns, referenced } = parentKey;
  const { primaryKey } = child;
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(primaryKey), keys, "k");
  const table = `${tableOf(child)} t`;
  const [key, own, parent] = [primaryKey, referenced, columns].map((each) => columnsOf("t", each));
  const label = `concat_ws('_', ${referenced.map((column) => `${columnOf("t", column)}::text`).join(", ")})`;

  const selectNode = `SELECT ${key}, ${own}, ${parent}, ${label} FROM ${table}`;
  const down = ` UNION ${selectNode} JOIN node ON (${parent}) = (${numbered("node.own", referenced)})`;
  const links = `${numbered("own", referenced)}, ${numbered("parent", columns)}`;
  const node =
    `node (${numbered("key", primaryKey)}, ${links}, label) AS (` +
    `${selectNode} JOIN ${source} ON ${equalTuple("t", primaryKey, "k")}${withDescendants ? down : ""})`;
  const line =
    `line (${numbered("node", primaryKey)}, ${numbered("ancestor", primaryKey)}, ${links}, trail) AS (` +
    `SELECT ${numbered("key", primaryKey)}, ${numbered("key", primaryKey)}, ${links}, ARRAY[label] FROM node ` +
    `UNION ALL SELECT ${numbered("line.node", primaryKey)}, ${key}, ${numbered("line.own", referenced)}, ${parent}, ` +
    `array_prepend(${label}, line.trail) FROM line JOIN ${table} ON (${own}) = (${numbered("line.parent", columns)}) ` +
    `WHERE ${label} <> ALL (line.trail))`;
  return { text: `WITH RECURSIVE ${node}, ${line} ${statement}`, values: parameters.values };
}

/** `key0, key1`, for two columns. */
function numbered(stem: string, columns: readonly Column[]): string {
  return columns.map((_, n) => `${stem}${n}`).join(", ");
}

function ends(
  closure: ClosureTable,
  end: "ancestor" | "descendant",
  key: readonly Column[],
  prefix = "",
): string {
  const holders = key.map(({ sqlName }) => closure.columns.find((pair) => pair.key === sqlName)!);
  return holders.map((pair) => prefix + quote(pair[end])).join(", ");
}

function nameOf({ schema, name }: ClosureTable): string {
  return `${quote(schema)}.${quote(name)}`;
}
