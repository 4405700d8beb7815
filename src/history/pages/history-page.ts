import { RelataError } from "../../errors/errors";
import type { HistoryPage } from "../history-reader";

/** A cursor is a letter for the kind of connection, then the numbers that place a node in it. */
type CursorKind = "revision" | "change" | "past item";

const SHAPES = {
  revision: /^r:\d{1,18}$/,
  change: /^c:\d{1,18}:\d{1,9}:\d{1,9}$/,
  "past item": /^p:\d{1,9}$/,
} as const;

export function cursorOf(kind: CursorKind, ...numbers: (string | number | bigint)[]): string {
  return Buffer.from([kind[0], ...numbers].join(":")).toString("base64url");
}

export function readCursor(kind: CursorKind, cursor: string, argument = "after"): bigint[] {
  const text = Buffer.from(cursor, "base64url").toString();
  if (!SHAPES[kind].test(text)) throw badCursor(kind, argument);
  return text.split(":").slice(1).map(BigInt);
}

export function badCursor(kind: CursorKind, argument: string): RelataError {
  return new RelataError(
    "BAD_USER_INPUT",
    `"${argument}" is not a cursor of these ${kind}s. Give a cursor or an endCursor from an earlier page of them.`,
  );
}

/** `found` holds more than `size` edges when another page follows. */
export function historyPage<Node>(
  found: HistoryPage<Node>["edges"],
  size: number,
  hasPreviousPage: boolean,
  totalCount: () => Promise<number>,
): HistoryPage<Node> {
  const edges = found.slice(0, size);
  return {
    edges,
    nodes: edges.map((edge) => edge.node),
    pageInfo: {
      hasNextPage: found.length > size,
      hasPreviousPage,
      startCursor: edges.at(0)?.cursor ?? null,
      endCursor: edges.at(-1)?.cursor ?? null,
    },
    totalCount,
  };
}
