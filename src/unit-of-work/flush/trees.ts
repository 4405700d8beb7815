import type { RawRow, Statement } from "../../database/connection";
import type { Row } from "../../loading/row";
import type { Tree } from "../../model/class-behaviour";
import type { Raw } from "../../model/column-facts";
import { sameItems } from "../../model/lists";
import { groupBy } from "../../model/maps";
import type { Entity, ForeignKey } from "../../model/model";
import {
  deleteAncestors,
  deletePairs,
  insertAncestors,
  lockTree,
  selectLoop,
  updatePaths,
} from "../../sql/writes/trees";
import { fetchChildren, storedChildrenOf } from "../links/neighbours";
import { ownAncestor } from "../state/refusals";
import type { Store } from "../store/store";
import { affects, type Write } from "./write";

// A closure table or a materialized path repeats what the parent links say, so that TypeORM can read a subtree in
// one step. Moving one folder changes it for every folder below. Those are not loaded: a statement does them all.

/** Sends `write`, and around it what keeps the trees that it changes. */
export async function keepingTrees(
  store: Store,
  writes: readonly Write[],
  write: () => Promise<void>,
): Promise<void> {
  const changes = treeChanges(writes);
  for (const change of changes) await prepareTree(store, change);
  await write();
  for (const change of changes) await rebuildTree(store, change);
}

interface TreeChange {
  readonly tree: Tree;
  readonly parentKey: ForeignKey;
  readonly added: readonly Row[];
  /** They have another parent, or another key. */
  readonly moved: Row[];
  /** They are deleted, or give up their key. */
  readonly leaving: readonly Row[];
}

function treeChanges(writes: readonly Write[]): TreeChange[] {
  const inTrees = writes.filter(({ row }) => row.entity.behaviour?.tree);
  const byEntity = [...groupBy(inTrees, ({ row }) => row.entity)].sort(([a], [b]) => a.rank - b.rank);
  return byEntity.flatMap(([entity, own]) => {
    const tree = entity.behaviour!.tree!;
    const parentKey = parentKeyOf(entity, tree);
    const keys = [...entity.primaryKey, ...parentKey.referenced];
    const rows = (test: (write: Write) => boolean): Row[] => own.filter(test).map(({ row }) => row);
    const added = rows(({ kind }) => kind === "insert");
    const moved = rows((each) => each.kind === "update" && affects(each, [...keys, ...parentKey.columns]));
    const leaving = rows((each) => each.kind !== "insert" && affects(each, keys));
    return added.length + moved.length + leaving.length > 0 ? { tree, parentKey, added, moved, leaving } : [];
  });
}

function parentKeyOf(entity: Entity, tree: Tree): ForeignKey {
  const holdsParent = ({ columns }: ForeignKey): boolean =>
    sameItems(
      columns.map(({ sqlName }) => sqlName),
      tree.parent,
    );
  return entity.foreignKeys.find((key) => key.parent === entity && holdsParent(key))!;
}

async function prepareTree(store: Store, { tree, parentKey, moved, leaving }: TreeChange): Promise<void> {
  const entity = parentKey.child;
  await store.connection.query(lockTree(entity, moved.length + leaving.length > 0));
  if (leaving.length === 0) return;
  if (parentKey.onDelete === "database") {
    // The constraint may make roots of their children, with no write of ours.
    await fetchChildren(store, parentKey, leaving, "none");
    moved.push(...leaving.flatMap((row) => storedChildrenOf(store, row, parentKey)));
  }
  // The closure table's foreign keys would stand in the way of a new key, and need not cascade.
  if (tree.closure) await sendAll(store, deletePairs(entity, keysOf(leaving), tree.closure));
}

async function rebuildTree(store: Store, { tree, parentKey, added, moved }: TreeChange): Promise<void> {
  const { path, closure } = tree;
  const nodes = { parentKey, keys: keysOf([...added, ...moved]), withDescendants: moved.length > 0 };
  if (nodes.keys.length === 0) return;
  const statements = [selectLoop(nodes)];
  if (path !== undefined) statements.push(updatePaths(nodes, path));
  if (closure && nodes.withDescendants) statements.push(deleteAncestors(nodes, closure));
  if (closure) statements.push(insertAncestors(nodes, closure));

  const [loops] = await sendAll(store, statements);
  if (loops.length > 0) throw ownAncestor(parentKey.toParent);
  if (path === undefined) return;
  for (const row of nodes.withDescendants ? store.state.rows.storedRows(parentKey.child) : added) {
    row.stale = true;
  }
}

function keysOf(rows: readonly Row[]): Raw[][] {
  return rows.filter(({ stored }) => stored).map((row) => row.storedValues(row.entity.primaryKey));
}

function sendAll({ connection }: Store, statements: readonly Statement[]): Promise<RawRow[][]> {
  return Promise.all(statements.map((statement) => connection.query(statement)));
}
