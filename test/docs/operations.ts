import { isExecutableDefinitionNode, parse } from "graphql";
import { type Block, blocksOf } from "./pages";

/** A request that a page shows, with what the page says about it. */
export interface Operation {
  place: string;
  query: string;
  variables?: object;
  headers?: Record<string, string>;
  /** The operation that has run before it. With none, it meets the example's seed data. */
  after?: Operation;
  response?: object;
}

/**
 * Each `graphql` block that is not SDL, and each `curl` command. The words after a fence's language say more:
 * `json variables` and `json response` belong to the operation above, and `graphql after=Name` follows the
 * page's operation of that name.
 */
export function operationsOf(page: string): Operation[] {
  const operations: Operation[] = [];
  for (const block of blocksOf(page)) {
    const { place, language, note, code } = block;
    if (language === "graphql" && parse(code).definitions.some(isExecutableDefinitionNode)) {
      operations.push({ place, query: code, after: predecessorOf(block, operations) });
    } else if (language === "sh" && code.startsWith("curl ")) {
      operations.push(curlOperation(block));
    } else if (language === "json" && (note === "variables" || note === "response")) {
      const operation = operations.at(-1);
      if (!operation || operation[note]) throw new Error(`${place} has no operation of its own above it.`);
      operation[note] = JSON.parse(code);
    }
  }
  return operations;
}

function predecessorOf({ place, note }: Block, earlier: Operation[]): Operation | undefined {
  if (!note) return undefined;
  const predecessor = earlier.find(({ query }) => note === `after=${/^mutation (\w+)/.exec(query)?.[1]}`);
  if (!predecessor) throw new Error(`${place} says "${note}", which names no mutation above it.`);
  return predecessor;
}

function curlOperation({ place, code }: Block): Operation {
  const headers = [...code.matchAll(/-H '(.+?): (.+?)'/g)].map(([, name, text]) => [
    name.toLowerCase(),
    text,
  ]);
  return { place, headers: Object.fromEntries(headers), ...JSON.parse(/-d '(.+)'/.exec(code)![1]) };
}
