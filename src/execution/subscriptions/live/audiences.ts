import { groupBy } from "../../../model/maps";
import type { Caller } from "../../caller";
import type { Subscriber } from "../subscriber";
import { samenessOf } from "./sameness";

// Subscribers who were equal when they joined a live query need not stay so: a context is made anew for each run, and
// the application may change a session's claims in place. So before each run they are sorted by who they are now.

/** Members who can be given one result. */
export interface Audience<Member> {
  readonly members: readonly Member[];
  /** Settled. It rejects if their context could not be made. */
  readonly caller: Promise<Caller>;
}

export async function audiencesOf<Member extends { readonly subscriber: Subscriber }>(
  members: readonly Member[],
): Promise<Audience<Member>[]> {
  const callers = members.map(({ subscriber }) => subscriber.newCaller());
  const settled = await Promise.allSettled(callers);
  const groups = groupBy([...settled.keys()], (n) => {
    const made = settled[n];
    const mayShare = members.length > 1 && made.status === "fulfilled";
    return mayShare ? samenessOf([made.value.claims, made.value.entries]) : n;
  });
  return [...groups.values()].map((group) => ({
    members: group.map((n) => members[n]),
    caller: callers[group[0]],
  }));
}
