import type { PageWindow } from "../../loading/page-arguments";
import type { Member } from "./past-collections";

/** The members of one past collection, in order. Only those that are asked for need be read. */
export interface MemberList {
  length(): Promise<number>;
  /** As an array's, but `end` must be finite. */
  slice(start: number, end: number): Promise<readonly Member[]>;
  all(): Promise<readonly Member[]>;
}

interface MemberPage {
  readonly members: readonly Member[];
  /** The index of the first. */
  readonly start: number;
  readonly hasNextPage: boolean;
  readonly hasPreviousPage: boolean;
}

/** How many more members to test at first. */
const FIRST_BATCH = 32;

export function listOf(members: readonly Member[]): MemberList {
  return {
    length: () => Promise.resolve(members.length),
    slice: (start, end) => Promise.resolve(members.slice(start, end)),
    all: () => Promise.resolve(members),
  };
}

/** The members that pass all their tests. A slice reads the list from its start, until it has found enough. */
export function passing(
  list: MemberList,
  tests: (member: Member) => (boolean | Promise<boolean>)[],
): MemberList {
  const filter = async (members: readonly Member[]): Promise<Member[]> => {
    const verdicts = await Promise.all(
      members.map((member) => Promise.all(tests(member).map(async (test) => test))),
    );
    return members.filter((_, n) => !verdicts[n].includes(false));
  };
  const all = async (): Promise<Member[]> => filter(await list.all());
  return {
    all,
    length: async () => (await all()).length,
    async slice(start, end) {
      let found: Member[] = [];
      for (let from = 0, to = Math.max(end, FIRST_BATCH); found.length < end; from = to, to *= 2) {
        const members = await list.slice(from, to);
        found = found.concat(await filter(members));
        if (members.length < to - from) break;
      }
      return found.slice(start, end);
    },
  };
}

/** The page between two indexes. Only one that is taken from the end needs the list's length. */
export async function pageOf(
  list: MemberList,
  { size, backward, tail }: PageWindow,
  after: number,
  before: number,
): Promise<MemberPage> {
  const end = backward ? Math.min(before, await list.length()) : Math.min(before, after + 1 + size);
  const first = Math.min(end, backward ? Math.max(after + 1, end - size) : after + 1);
  // One member past a page shows that there is more.
  const found = await list.slice(first, end + 1);
  const taken = found.slice(0, end - first);
  const skipped = tail === undefined ? 0 : Math.max(0, taken.length - tail);
  const start = Math.max(first + skipped, after + 1);
  return {
    members: taken.slice(skipped),
    start,
    hasNextPage: found.length > taken.length,
    hasPreviousPage: start > 0 && (found.length > 0 || (await list.slice(0, 1)).length > 0),
  };
}
