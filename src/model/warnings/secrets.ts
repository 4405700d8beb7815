import type { Column } from "../column";
import { wordsOf } from "../naming/words";

/** A name that ends in one of these, perhaps with a word such as "hash" behind it. */
const SECRET =
  /(^| )(pass ?(word|phrase|code)|passwd|pwd|secret|token|salt|otp|totp|credential|(api|access|private|secret|session|signing|encryption|auth) ?key|session data|(backup|recovery|reset|verification) code|(pass|pw|pin|key|remember|reset|activation) (hash|digest))s?( (hash|hashed|digest|encrypted|ciphertext|value))?$/;
const ENCRYPTED = /^(encrypted|hashed) | ciphertext$|^passwordhash$/;
/** These tell of a secret, or of a place in a list, without being one. */
const HARMLESS = /^(has|is|needs|requires) |(page|next|sync|continuation) token$/;

/** Goes by the column's name and type, and never by its values. */
export function looksSecret({ sqlName, type, entity }: Column): boolean {
  const { kind } = type.kind === "List" ? type.element : type;
  if (!["String", "Bytes", "UUID", "JSON"].includes(kind)) return false;
  const name = wordsOf(sqlName).join(" ");
  // `authtoken_token.key`, `api_keys.value`
  const isBare = ["key", "value", "hash", "digest"].includes(name);
  const subject = isBare ? wordsOf(entity.table).join(" ") : name;
  return (SECRET.test(subject) || ENCRYPTED.test(subject)) && !HARMLESS.test(subject);
}
