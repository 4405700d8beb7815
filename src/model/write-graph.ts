// A write can set off others: a trigger updates a counter, whose own trigger logs a line; a cascade deletes rows of a
// table that nobody serves. What they will do is not predicted. But the catalogue says where they can reach, and
// so where the server has to look afterwards, and which tables are plain and need no look at all.

/** `rekey` is an update of columns that a foreign key refers to. */
export type WriteKind = "insert" | "update" | "rekey" | "delete";

/** Tables go by their oids, and partitions by that of the table at the top. */
export interface WriteGraph {
  /** Every table of the database. */
  readonly tables: ReadonlySet<number>;
  readonly triggers: ReadonlyMap<number, readonly Trigger[]>;
  /** By the parent. */
  readonly cascades: ReadonlyMap<number, readonly Cascade[]>;
}

/** A trigger or a rule. */
export interface Trigger {
  readonly events: readonly TriggerWrite["kind"][];
  /** `instead` is a rule that replaces the statement. */
  readonly timing: "before" | "after" | "instead";
  /** The quoted name of a trigger that waits for the commit, if the role may have it run sooner. */
  readonly deferredAs: string | null;
  /** `unknown` for code that builds its statements, or cannot be read. */
  readonly writes: readonly TriggerWrite[] | "unknown";
}

export interface TriggerWrite {
  readonly table: number;
  readonly kind: Exclude<WriteKind, "rekey">;
}

/** A foreign key's action that changes the child. */
export interface Cascade {
  readonly name: string;
  readonly child: number;
  readonly event: "rekey" | "delete";
  /** `unlink` is `SET NULL` or `SET DEFAULT`. */
  readonly effect: "delete" | "unlink" | "follow";
}

/** All that one write can set off, however indirectly. */
export interface SideEffects {
  /** The tables that triggers are known to write. */
  readonly triggerWrites: Readonly<Record<TriggerWrite["kind"], ReadonlySet<number>>>;
  /** A trigger may also write anywhere else. */
  readonly unknown: boolean;
  /** The tables that may lose rows, and those whose rows a cascade may unlink. */
  readonly losesRows: ReadonlySet<number>;
  readonly losesLinks: ReadonlySet<number>;
  /** The quoted names of the deferred triggers that write. */
  readonly deferred: readonly string[];
  /** A trigger may change other rows of this table before the statement gets to them. */
  readonly overtakesStatement: boolean;
  /** A rule runs in place of the statement. */
  readonly replacesStatement: boolean;
}

/** `isFollowed` tells the cascades that the server carries out first, so that the database finds nothing to do. */
export function sideEffectsOf(
  graph: WriteGraph,
  table: number,
  kind: WriteKind,
  isFollowed: (cascade: Cascade) => boolean,
): SideEffects | undefined {
  const own = triggersOn(graph, table, kind);
  const cascades = cascadesFrom(graph, table, kind).filter((cascade) => !isFollowed(cascade));
  if (own.length === 0 && cascades.length === 0) return undefined;

  const reached = reachedFrom(graph, own, cascades);
  const writes = [...reached.triggers].flatMap((trigger) =>
    trigger.writes === "unknown" ? [] : trigger.writes,
  );
  const written = (wanted: WriteKind): Set<number> =>
    new Set(writes.filter((write) => write.kind === wanted).map((write) => write.table));
  const children = (effect: Cascade["effect"]): number[] =>
    [...reached.cascades].filter((cascade) => cascade.effect === effect).map(({ child }) => child);
  const unknown = [...reached.triggers].some((trigger) => trigger.writes === "unknown");
  const triggerWrites = { insert: written("insert"), update: written("update"), delete: written("delete") };
  return {
    triggerWrites,
    unknown,
    losesRows: unknown ? graph.tables : new Set([...triggerWrites.delete, ...children("delete")]),
    losesLinks: new Set(children("unlink")),
    deferred: [...reached.triggers].filter(mayWrite).flatMap(({ deferredAs }) => deferredAs ?? []),
    overtakesStatement:
      own.filter(mayWrite).some(({ timing }) => timing === "before") &&
      (triggerWrites.update.has(table) || triggerWrites.delete.has(table)),
    replacesStatement: own.some(({ timing }) => timing === "instead"),
  };
}

function mayWrite({ writes }: Trigger): boolean {
  return writes === "unknown" || writes.length > 0;
}

function reachedFrom(
  graph: WriteGraph,
  firstTriggers: readonly Trigger[],
  firstCascades: readonly Cascade[],
): { triggers: Set<Trigger>; cascades: Set<Cascade> } {
  const reached = { triggers: new Set<Trigger>(), cascades: new Set<Cascade>() };
  const queue = new Set<Trigger | Cascade>([...firstTriggers, ...firstCascades]);
  const follow = (table: number, kind: WriteKind): void => {
    for (const next of [...triggersOn(graph, table, kind), ...cascadesFrom(graph, table, kind)]) {
      queue.add(next);
    }
  };
  for (const step of queue) {
    if ("child" in step) {
      reached.cascades.add(step);
      follow(step.child, step.effect === "delete" ? "delete" : "rekey");
    } else {
      reached.triggers.add(step);
      for (const { table, kind } of step.writes === "unknown" ? [] : step.writes) follow(table, kind);
    }
  }
  return reached;
}

function triggersOn({ triggers }: WriteGraph, table: number, kind: WriteKind): Trigger[] {
  const event = kind === "rekey" ? "update" : kind;
  return (triggers.get(table) ?? []).filter(({ events }) => events.includes(event));
}

function cascadesFrom({ cascades }: WriteGraph, table: number, kind: WriteKind): Cascade[] {
  return (cascades.get(table) ?? []).filter(({ event }) => event === kind);
}
