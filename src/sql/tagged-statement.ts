import { isDate } from "node:util/types";
import type { Statement } from "../database/connection";

/** After any comments. These would end the operation's transaction, or undo writes behind its back. */
const TRANSACTION_CONTROL =
  /^(?:\s|--.*\n|\/\*[^]*?\*\/)*(begin|start|commit|end|rollback|abort|savepoint|release|prepare\s+transaction)\b/i;

/** The statement of a tagged template. Each value becomes a parameter, and never a part of the text. */
export function taggedStatement(strings: TemplateStringsArray, values: readonly unknown[]): Statement {
  if (!Array.isArray(strings) || !("raw" in strings)) {
    throw new TypeError(
      "uow.sql is a template tag. Write uow.sql`…`, so that values are sent as parameters.",
    );
  }
  if (values.includes(undefined)) throw new TypeError("A value in uow.sql is undefined. Pass null for NULL.");
  const text = strings.map((part, n) => (n === 0 ? part : `$${n}${part}`)).join("");
  const control = TRANSACTION_CONTROL.exec(text)?.[1];
  if (control) {
    throw new TypeError(
      `uow.sql runs inside the operation's transaction, and cannot ${control.toUpperCase()}. Throw to undo it.`,
    );
  }
  return { text, values: values.map(inUtc) };
}

/** The driver would write a `Date` in the zone of this process, which a column with no zone would then keep. */
function inUtc(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(inUtc);
  return isDate(value) ? value.toISOString() : value;
}
