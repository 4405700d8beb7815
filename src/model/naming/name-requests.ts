import { ConfigurationError } from "../../errors/errors";
import type { Draft } from "../build/draft";
import { sortedBy } from "../lists";
import type { Companions, Namespace } from "./namespace";

/** Something that needs a name in the schema. */
export interface NameRequest {
  readonly subject: string;
  readonly name: string;
  /** A name that a rule asks for is given or refused; any other gives way to `fallback`. */
  readonly fallback: string | undefined;
  /** Clients never see it, so it comes last, and quietly. */
  readonly unseen?: boolean;
  readonly companions?: Companions;
  readonly accept: (name: string) => void;
}

/** The names that rules ask for come after the others, so that a rule never renames something else. */
export function grantNames(draft: Draft, namespace: Namespace, requests: readonly NameRequest[]): void {
  for (const request of sortedBy(requests, ({ unseen, fallback }) => [
    unseen === true,
    fallback === undefined,
  ])) {
    const { subject, name, fallback, companions } = request;
    const obstacle = namespace.obstacle(name, companions);
    if (obstacle && fallback === undefined) {
      throw new ConfigurationError(
        `${subject} cannot be named "${name}", because ${obstacle}. Choose another name.`,
      );
    }
    const given = namespace.take(subject, [name, fallback ?? name], companions);
    request.accept(given);
    if (!request.unseen) noteName(draft, subject, given, obstacle);
  }
}

/** Tells `explain` of a name that is not the obvious one. */
export function noteName(draft: Draft, subject: string, name: string, obstacle: string | undefined): void {
  if (obstacle) draft.notes.push({ kind: "renamed", subject, reason: `it is ${name}, because ${obstacle}` });
}
