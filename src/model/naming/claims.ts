import { ConfigurationError } from "../../errors/errors";
import type { Draft } from "../build/draft";
import { sortedBy } from "../lists";
import type { Companions, Scope } from "./scope";

/** Something that needs a name in the schema. */
export interface Claim {
  readonly subject: string;
  readonly name: string;
  /** A name that a rule asks for is given or refused; any other gives way to `fallback`. */
  readonly fallback: string | undefined;
  /** Clients never see it, so it comes last, and quietly. */
  readonly unseen?: boolean;
  readonly companions?: Companions;
  readonly take: (name: string) => void;
}

/** The names that rules ask for come after the others, so that a rule never renames something else. */
export function settleClaims(draft: Draft, scope: Scope, claims: readonly Claim[]): void {
  for (const claim of sortedBy(claims, ({ unseen, fallback }) => [unseen === true, fallback === undefined])) {
    const { subject, name, fallback, companions } = claim;
    const obstacle = scope.obstacle(name, companions);
    if (obstacle && fallback === undefined) {
      throw new ConfigurationError(
        `${subject} cannot be named "${name}", because ${obstacle}. Choose another name.`,
      );
    }
    const given = scope.claim(subject, [name, fallback ?? name], companions);
    claim.take(given);
    if (!claim.unseen) noteName(draft, subject, given, obstacle);
  }
}

/** Tells `explain` of a name that is not the obvious one. */
export function noteName(draft: Draft, subject: string, name: string, obstacle: string | undefined): void {
  if (obstacle) draft.notes.push({ kind: "renamed", subject, reason: `it is ${name}, because ${obstacle}` });
}
