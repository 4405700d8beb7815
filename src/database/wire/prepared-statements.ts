/*
 * A named statement is parsed and planned once for each connection. But the name can go wrong: a pooler may
 * hand the next transaction to a session that never saw it, and a change of a column's type outdates it. Both
 * show as an error, after which the naming changes and the transaction is tried again.
 */
import { createHash, randomBytes } from "node:crypto";
import type { DatabaseError } from "pg";

/** For each connection. A prepared statement keeps its plan in the server's memory. */
const CAPACITY = 256;
const LONGEST_TEXT = 16_384;

/**
 * What a statement gives once the type of one of its parameters has been replaced: no such cast, no such
 * operator, the wrong type, no such type. A fault in a trigger gives the same, so these are believed only so often.
 */
const MAYBE_OUTDATED = new Set(["42846", "42883", "42804", "XX000"]);
const BELIEVE_EVERY_MS = 10_000;

export interface PreparedStatement {
  /** Empty for the unnamed statement, which is parsed every time. */
  readonly name: string;
  readonly text: string;
  /** Whether the server has it, or will have by the time that it reads what is sent next. */
  parsed: boolean;
  /** The result columns that hold a time zone, once the server has described them. */
  timestamptzColumns?: readonly number[];
}

export function unnamedStatement(text: string): PreparedStatement {
  return { name: "", text, parsed: false };
}

/** Whether and how the connections of one pool name their statements. */
export class StatementNaming {
  /** Changes when all statements must be prepared anew. Random, as a pooler remembers those of past processes. */
  generation = "";
  private renewedAt = -Infinity;

  constructor(
    public enabled: boolean,
    private readonly log: (message: string) => void,
  ) {}

  statementFor(sql: string): PreparedStatement {
    // PgBouncer keeps statements by their text, whatever their names, so a new statement needs a new text.
    const text = this.generation ? `${sql}\n/* ${this.generation} */` : sql;
    // A digest, so that a name means one text even where a pooler mixes the statements of many processes.
    const name = `relata_${createHash("sha256").update(text).digest("hex").slice(0, 32)}`;
    return { name, text, parsed: false };
  }

  /**
   * If the error comes from naming a statement, makes sure that another attempt will not meet it.
   * `generation` is the one under which the failed transaction began.
   */
  recoverFrom(error: DatabaseError, generation: string): boolean {
    if (error.code === "26000" || error.code === "42P05") {
      this.turnOff();
      return true;
    }
    const resultChanged = error.routine === "RevalidateCachedQuery";
    if (!resultChanged && !(this.enabled && MAYBE_OUTDATED.has(error.code ?? ""))) return false;
    if (generation !== this.generation) return true;
    if (!resultChanged && performance.now() - this.renewedAt < BELIEVE_EVERY_MS) return false;

    this.generation = randomBytes(6).toString("hex");
    this.renewedAt = performance.now();
    return true;
  }

  private turnOff(): void {
    if (this.enabled) {
      this.log(
        "Prepared statements do not last between transactions here, as behind a pooler, and are now off",
      );
    }
    this.enabled = false;
  }
}

/** What one connection has prepared. */
export class StatementCache {
  private readonly byText = new Map<string, PreparedStatement & { lastUse: number }>();
  private generation = "";
  private uses = 0;

  constructor(private readonly naming: StatementNaming) {}

  get(text: string): PreparedStatement {
    if (!this.naming.enabled || text.length > LONGEST_TEXT) return unnamedStatement(text);
    let statement = this.byText.get(text);
    if (!statement) {
      statement = { ...this.naming.statementFor(text), lastUse: 0 };
      this.byText.set(text, statement);
    }
    statement.lastUse = ++this.uses;
    return statement;
  }

  /** Forgets what is out of date, or least recently used and over the capacity. Gives the names to close. */
  evict(): string[] {
    const isCurrent = this.naming.enabled && this.generation === this.naming.generation;
    const keep = isCurrent ? CAPACITY : 0;
    this.generation = this.naming.generation;
    if (this.byText.size <= keep) return [];
    const evicted = [...this.byText].sort(([, a], [, b]) => b.lastUse - a.lastUse).slice(keep);
    for (const [text] of evicted) this.byText.delete(text);
    return evicted.map(([, { name }]) => name);
  }
}
