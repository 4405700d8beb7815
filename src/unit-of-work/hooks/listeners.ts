import { QueryFailedError } from "typeorm";
import { queryRunnerOn } from "../../database/query-runner";
import { differAt, type Row } from "../../loading/row";
import type { RowAction } from "../../model/class-behaviour";
import { entryOf, groupBy } from "../../model/maps";
import { isSoftDeleted } from "../../model/soft-delete";
import { dataSourceOf } from "../../model/typeorm/metadata";
import { type Editor, submit } from "../edits/editor";
import { assign, type Assignment } from "../edits/row-edits";
import { readBeforeUnseenWrites } from "../former-values";
import { fetchParents, parentOf } from "../links/neighbours";
import { causeIn } from "../state/origin";
import type { Store } from "../store/store";
import { readUnread } from "../store/unread-columns";
import type { Work } from "../work";
import { metadataOf } from "./class-objects";
import { ListenerEvent } from "./listener-event";
import { explainRejection } from "./validation";

// TypeORM tells its listeners and subscribers of a row just before its statement and just after, and so does this.
// They hear of a field's net effect, once its hooks have had their say. Rows take turns, as their statements
// through `event.manager` share one connection and its savepoints.

/** Runs the `Before…` events of the rows that are about to be written, and books their `After…` events. */
export class Listeners {
  private readonly told = new Map<Row, Set<RowAction>>();

  constructor(
    private readonly work: Work,
    /** It acts with the server's authority. */
    private readonly editor: Editor,
  ) {}

  /** Says whether there was an event to send. */
  async runDue(): Promise<boolean> {
    const { store, userCode } = this.work;
    const due = this.takeDue();
    if (due.length === 0) return false;
    await loadWithParents(store, [...new Set(due.map(({ row }) => row))]);
    await readBeforeUnseenWrites(this.work);

    const assignments: Assignment[] = [];
    for (const { row, action } of due) {
      const runner = queryRunnerOn(dataSourceOf(metadataOf(row)), store.connection, () => {
        userCode.sentStatements = true;
      });
      const event = new ListenerEvent(store, runner, row, action);
      const columns = await explained(row, event.sendBefore());
      if (columns.size > 0) assignments.push({ row, columns });
      userCode.afterWrite.push(() => explained(row, event.sendAfter()));
    }
    if (assignments.length > 0) await this.save(assignments);
    return true;
  }

  private takeDue(): { row: Row; action: RowAction }[] {
    const { pending, reverting } = this.work.state;
    const entities = reverting ? [] : pending.entities().filter(({ behaviour }) => behaviour?.heard.size);
    const rows = entities.flatMap((entity) => pending.of(entity)).sort((a, b) => a.serial - b.serial);
    return rows.flatMap((row) => {
      const told = entryOf(this.told, row, () => new Set());
      const due = actionsOn(row).filter(
        (action) => row.entity.behaviour?.heard.has(action) && !told.has(action),
      );
      for (const action of due) told.add(action);
      return due.map((action) => ({ row, action }));
    });
  }

  private async save(assignments: readonly Assignment[]): Promise<void> {
    const cause = causeIn(this.editor, "update");
    const visible = assignments.filter(({ row }) => row.visible);
    const softDeleted = assignments.filter(({ row }) => !row.visible);
    await assign(this.work, this.editor, visible, cause);
    if (softDeleted.length === 0) return;
    // `assign` refuses such a row, but its other changes are written, and so must these be.
    await submit(this.editor, {
      cause,
      plan(plan) {
        for (const { row, columns } of softDeleted) {
          for (const [column, value] of columns) plan.step(row).set(column, value);
        }
        return Promise.resolve();
      },
    });
  }
}

function actionsOn({ entity, stored, values, state, rewritten }: Row): RowAction[] {
  if (state === "deleted") return stored ? ["Remove"] : [];
  if (!stored) return ["Insert"];
  const { softDelete, columns } = entity;
  const others = columns.filter((column) => column !== softDelete);
  const actions: RowAction[] = rewritten !== undefined || differAt(values, stored, others) ? ["Update"] : [];
  const [wasDeleted, isDeleted] = [stored, values].map((each) => isSoftDeleted(entity, each));
  if (wasDeleted !== isDeleted) actions.push(isDeleted ? "SoftRemove" : "Recover");
  return actions;
}

async function loadWithParents(store: Store, rows: readonly Row[]): Promise<void> {
  const keys = [...groupBy(rows, (row) => row.entity)].flatMap(([{ foreignKeys }, children]) =>
    foreignKeys.map((key) => ({ key, children })),
  );
  await Promise.all([
    store.load(rows, "none"),
    ...keys.map(({ key, children }) => fetchParents(store, key, children)),
  ]);
  const parents = keys.flatMap(({ key, children }) =>
    children.flatMap((row) => parentOf(store, row, key) ?? []),
  );
  await store.load(parents, "none");
  await readUnread(store, [...rows, ...parents]);
}

/** What the database or class-validator refused is the client's to know, as it is outside a listener. */
async function explained<T>({ entity }: Row, sending: Promise<T>): Promise<T> {
  try {
    return await sending;
  } catch (error) {
    throw error instanceof QueryFailedError ? error.driverError : explainRejection(entity, error);
  }
}
