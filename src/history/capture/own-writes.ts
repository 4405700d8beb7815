import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import { handled } from "../../database/waiting";
import type { Entity, Model, Relation } from "../../model/model";
import type { SideEffects } from "../../model/write-graph";
import type { NetChange } from "../../unit-of-work/changes/net-change";
import type { Session } from "../../unit-of-work/session";
import { type Captured, interpret } from "./captured-revision";
import { mergeChanges } from "./merge-changes";
import { isCaptured } from "./plans";
import { readStagedWrite, STAGED_BYTES, stagedFields, type StagedWrite } from "./staged-writes";
import { EVERY_TABLE, MAX_TRANSACTION_BYTES, NUMBERED_SETTING, WATCHED_SETTING } from "./trigger-functions";

// The server records its own statements, so the triggers skip them. But a table that triggers or cascades may write
// too is *watched*: all writes to it are staged, the server's included, since only all of them together tell what a
// row was before and after. Where that differs from what the unit of work saw, it goes into the revision instead.

const WITH_TRIGGERS = `
  SELECT tgrelid FROM pg_trigger WHERE tgrelid = ANY ($1::oid[]) AND tgname LIKE 'relata\\_capture\\_%' AND tgenabled <> 'D'
  GROUP BY 1 HAVING count(*) = 4`;

const TAKE = `
  WITH w AS (DELETE FROM relata.captured_write WHERE xid = pg_current_xact_id() RETURNING *),
    c AS (DELETE FROM relata.captured_commit WHERE xid = pg_current_xact_id())
  SELECT ${stagedFields(`(SELECT sum(${STAGED_BYTES}) FROM w) <= ${MAX_TRANSACTION_BYTES}`)} FROM w ORDER BY written_at`;

const WATCH_ALL = `SET LOCAL ${WATCHED_SETTING} = '${EVERY_TABLE}'`;

const MARK_TAKEN = `SELECT set_config('${NUMBERED_SETTING}', extract(epoch FROM clock_timestamp())::text, true)`;

export class OwnWrites {
  /** Tells the triggers that a transaction is the server's. It is sent with each BEGIN, whether or not there are any. */
  readonly setUp: string;
  private readonly watched: ReadonlySet<Entity>;
  private readonly withUsersSql = new WeakSet<Connection>();

  constructor(private readonly model: Model) {
    this.watched = watchedEntities(model);
    this.setUp = `SET LOCAL ${WATCHED_SETTING} = ' ${[...this.watched].map(({ oid }) => `${oid} `).join("")}'`;
  }

  /** A user's own statement can write anything, so from the first of those on, every table is staged. */
  noticingUsersSql(connection: Connection): Connection {
    const noticing: Connection = {
      charset: connection.charset,
      memory: connection.memory,
      query: (statement) => connection.query(statement),
      queryDescribed: (statement) => {
        if (!this.withUsersSql.has(noticing)) void handled(connection.query({ text: WATCH_ALL, values: [] }));
        this.withUsersSql.add(noticing);
        return connection.queryDescribed(statement);
      },
    };
    return noticing;
  }

  /** Sends nothing for an operation that can have set nothing off. */
  async complete({ connection, work }: Session, seen: readonly NetChange[]): Promise<Captured> {
    const losses = [...work.state.tablesWithLosses];
    const asSeen = { changes: seen, gaps: [], complete: losses.length === 0 };
    const hasUsersSql = this.withUsersSql.has(connection);
    if (this.watched.size === 0 && !hasUsersSql) return asSeen;
    const rows = work.state.journal.rows.map(({ row }) => row);
    const written = [...new Set(rows.map(({ entity }) => entity))];
    const effects = (hasUsersSql ? this.model.entities : written).flatMap(({ sideEffects }) =>
      Object.values(sideEffects),
    );
    if (!hasUsersSql && !effects.some(writesRows) && !written.some((entity) => this.mayStage(entity))) {
      return asSeen;
    }

    const installed = await this.entitiesWithTriggers(connection);
    if (!installed.some((entity) => hasUsersSql || this.watched.has(entity))) return asSeen;
    const whole = installed.filter((entity) => this.watched.has(entity));
    const captured = interpret(
      await this.take(
        connection,
        effects.some(({ deferred }) => deferred.length > 0),
      ),
    );
    return {
      changes: mergeChanges(seen, captured.changes, new Set(whole), rows),
      gaps: captured.gaps,
      complete: captured.complete && losses.every((oid) => whole.some((entity) => entity.oid === oid)),
    };
  }

  private async entitiesWithTriggers(connection: Connection): Promise<Entity[]> {
    const entities = this.model.entities.filter(isCaptured);
    const values = [entities.map(({ oid }) => String(oid))];
    const oids = new Set((await connection.query(asServer({ text: WITH_TRIGGERS, values }))).flat());
    return entities.filter(({ oid }) => oids.has(String(oid)));
  }

  /** Totals are written beside the rows that they count. */
  private mayStage(entity: Entity): boolean {
    const keepsTotals = ({ target }: Relation): boolean =>
      target.totals.length > 0 && this.watched.has(target);
    return this.watched.has(entity) || entity.relations.some(keepsTotals);
  }

  private async take(connection: Connection, hasDeferredTriggers: boolean): Promise<StagedWrite[]> {
    if (hasDeferredTriggers) await connection.query({ text: "SET CONSTRAINTS ALL IMMEDIATE", values: [] });
    const [rows] = await Promise.all(
      [TAKE, MARK_TAKEN].map((text) => connection.query(asServer({ text, values: [] }))),
    );
    return rows.flatMap((row) => readStagedWrite(this.model, row) ?? []);
  }
}

function watchedEntities(model: Model): Set<Entity> {
  const effects = model.entities.flatMap(({ sideEffects }) => Object.values(sideEffects));
  const anywhere = effects.some(({ unknown }) => unknown);
  const reached = new Set(effects.flatMap(tablesWritten));
  const watched = new Set(model.entities.filter(({ oid = 0 }) => anywhere || reached.has(oid)));
  // A key that a trigger changes, or that the server cannot follow, takes its children along.
  for (const { referencedBy } of [
    ...watched,
    ...model.entities.filter(({ sideEffects }) => sideEffects.rekey),
  ]) {
    for (const { child, onUpdate } of referencedBy) if (onUpdate === "cascade") watched.add(child);
  }
  return new Set([...watched].filter(isCaptured));
}

function writesRows(effects: SideEffects): boolean {
  return effects.unknown || tablesWritten(effects).length > 0;
}

function tablesWritten({ triggerWrites, losesRows, losesLinks }: SideEffects): number[] {
  return [...Object.values(triggerWrites), losesRows, losesLinks].flatMap((tables) => [...tables]);
}
