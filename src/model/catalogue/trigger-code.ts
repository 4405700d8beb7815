import { entryOf, groupBy } from "../maps";
import type { Trigger, TriggerWrite } from "../write-graph";

// PostgreSQL records no dependencies for a function's body, so the tables that a trigger writes are read from its
// text. This may find too many, which only costs a look. Wherever it could find too few, it answers "unknown".

export interface WritableName {
  readonly table: number;
  readonly schema: string;
  readonly name: string;
  readonly isView: boolean;
}

export interface FunctionSource {
  readonly name: string;
  /** Null for code in a language other than SQL's. */
  readonly source: string | null;
}

const NAME = String.raw`"(?:[^"]|"")+"|[\p{L}_][\p{L}\d_$]*`;
const VERB = String.raw`insert\s+into|update|delete\s+from|merge\s+into|truncate(?:\s+table)?`;
// A lookahead, so that a stray "update" cannot swallow the statement that follows it.
const WRITE = new RegExp(String.raw`\b(${VERB})\b\s*(?=(?:only\s+)?(?:(${NAME})\s*\.\s*)?(${NAME}))`, "giu");
const CALL = new RegExp(String.raw`(${NAME})\s*\(`, "giu");
const COMMENT = /--.*|\/\*[^]*?\*\//g;

export class TriggerCode {
  private readonly tables: Map<string, WritableName[]>;
  private readonly functions: Map<string, FunctionSource[]>;
  private readonly known = new Map<string | null, Trigger["writes"]>();

  constructor(tables: readonly WritableName[], functions: readonly FunctionSource[]) {
    this.tables = groupBy(tables, ({ name }) => name);
    this.functions = groupBy(functions, ({ name }) => name);
  }

  /** What the code writes, itself or through the functions that it calls. */
  writesOf(source: string | null): Trigger["writes"] {
    return entryOf(this.known, source, () => {
      const sources = new Set([source]);
      const writes: TriggerWrite[] = [];
      for (const text of sources) {
        const own = text === null ? "unknown" : this.ownWrites(text);
        if (text === null || own === "unknown") return "unknown";
        writes.push(...own);
        for (const [, name] of text.matchAll(CALL)) {
          for (const called of this.functions.get(identifier(name)) ?? []) sources.add(called.source);
        }
      }
      return writes;
    });
  }

  private ownWrites(source: string): Trigger["writes"] {
    const uncommented = source.replace(COMMENT, " ");
    if (/\bexecute\b/i.test(uncommented)) return "unknown";
    const upserts = /\bdo\s+update\b/i.test(uncommented);
    const writes: TriggerWrite[] = [];
    // What looks like a comment may be inside a string, so the text is searched as it stands too.
    for (const match of `${source};${uncommented}`.matchAll(WRITE)) {
      const [, verb, schema, name] = match as (string | undefined)[] as [
        string,
        string,
        string | undefined,
        string,
      ];
      for (const target of this.tables.get(identifier(name)) ?? []) {
        if (schema !== undefined && identifier(schema) !== target.schema) continue;
        if (target.isView) return "unknown";
        for (const kind of kindsOf(verb.toLowerCase(), upserts)) writes.push({ table: target.table, kind });
      }
    }
    return writes;
  }
}

function kindsOf(verb: string, upserts: boolean): TriggerWrite["kind"][] {
  if (verb.startsWith("merge")) return ["insert", "update", "delete"];
  if (verb.startsWith("insert")) return upserts ? ["insert", "update"] : ["insert"];
  return verb === "update" ? ["update"] : ["delete"];
}

/** As PostgreSQL reads it. */
function identifier(name: string): string {
  if (name.startsWith('"')) return name.slice(1, -1).replaceAll('""', '"');
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}
