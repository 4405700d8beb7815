/*
 * A named statement is parsed and planned once for each connection. But the name can go wrong: a pooler may
 * hand the next transaction to a session that never saw it, and a change of a column's type outdates it. Both
 * show as an error, after which the naming changes and the transaction is tried again.
 */
import { createHash } from "node:crypto";
import type { DatabaseError } from "pg";

/** For each connection. A prepared statement keeps its plan in the server's memory. */
const CAPACITY = 256;
const LONGEST_TEXT = 16_384;

export interface PreparedStatement {
  /** Empty for the unnamed statement, which is parsed every time. */
  readonly name: string;
  /** Whether the server has it, or will have by the time that it reads what is sent next. */
  parsed: boolean;
  /** The result columns that hold a time zone, once the server has described them. */
  timestamptzColumns?: readonly number[];
}

export function unnamedStatement(): PreparedStatement {
  return { name: "", parsed: false };
}

/** Whether and how the connections of one pool name their statements. */
export class StatementNaming {
  generation = 0;

  constructor(
    public enabled: boolean,
    private readonly log: (message: string) => void,
  ) {}

  /** A digest, so that a name means one text even where a pooler mixes the statements of many processes. */
  nameOf(text: string): string {
    return `relata_${createHash("sha256").update(`${this.generation} ${text}`).digest("hex").slice(0, 32)}`;
  }

  /** If the error comes from naming a statement, makes sure that another attempt will not meet it. */
  recoverFrom(error: DatabaseError): boolean {
    if (error.routine === "RevalidateCachedQuery") {
      // A column changed its type. New names get past a pooler's own cache too.
      this.generation++;
      return true;
    }
    if (error.code !== "26000" && error.code !== "42P05") return false;
    if (this.enabled) {
      this.log(
        "Prepared statements do not last between transactions here, as behind a pooler, and are now off",
      );
    }
    this.enabled = false;
    return true;
  }
}

/** What one connection has prepared. */
export class StatementCache {
  private readonly byText = new Map<string, PreparedStatement & { lastUse: number }>();
  private generation = 0;
  private uses = 0;

  constructor(private readonly naming: StatementNaming) {}

  get(text: string): PreparedStatement {
    if (!this.naming.enabled || text.length > LONGEST_TEXT) return unnamedStatement();
    let statement = this.byText.get(text);
    if (!statement) {
      statement = { name: this.naming.nameOf(text), parsed: false, lastUse: 0 };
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
