import { isDate } from "node:util/types";
import type { Statement } from "../database/connection";

const LEADING_COMMENTS = /^(?:\s|--.*|\/\*[^]*?\*\/)*/;

/** These would end the operation's transaction, or undo writes behind its back. */
const TRANSACTION_CONTROL =
  /^(?:begin|start|commit|end|rollback|abort|savepoint|release|prepare\s+transaction)\b/i;

/** These would outlast it, on a connection that the next caller gets. */
const SESSION_CONTROL = /^(?:set(?!\s+(?:local|constraints)\b)|reset|discard|deallocate|listen)\b/i;

/** The statement of a tagged template. Each value becomes a parameter, and never a part of the text. */
export function taggedStatement(strings: TemplateStringsArray, values: readonly unknown[]): Statement {
  if (!Array.isArray(strings) || !("raw" in strings)) {
    throw new TypeError(
      "uow.sql is a template tag. Write uow.sql`…`, so that values are sent as parameters.",
    );
  }
  if (values.includes(undefined)) throw new TypeError("A value in uow.sql is undefined. Pass null for NULL.");
  // A part with an escape that JavaScript does not know, such as \1, has only its raw form.
  const text = strings.raw.map((raw, n) => (n === 0 ? "" : `$${n}`) + (strings.at(n) ?? raw)).join("");
  refuseControl(text.replace(LEADING_COMMENTS, ""));
  return { text, values: values.map(inUtc) };
}

function refuseControl(text: string): void {
  const ending = TRANSACTION_CONTROL.exec(text)?.[0].toUpperCase();
  if (ending) {
    throw new TypeError(
      `uow.sql runs inside the operation's transaction, and cannot ${ending}. Throw to undo it.`,
    );
  }
  const lasting = SESSION_CONTROL.exec(text)?.[0].toUpperCase();
  if (lasting) {
    throw new TypeError(
      `uow.sql cannot ${lasting} for a connection that others share. For a setting, use SET LOCAL.`,
    );
  }
}

/** The driver would write a `Date` in the zone of this process, which a column with no zone would then keep. */
function inUtc(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(inUtc);
  return isDate(value) ? value.toISOString() : value;
}
