import { median, megabytes, range } from "../harness/numbers";
import { format, printTable, progress } from "../harness/report";
import { withStatementCounter, type StatementCounter } from "../harness/statement-counter";
import { musicStore } from "../music/data";
import { Invoice } from "../music/invoice";
import { Playlist } from "../music/playlist";
import type { Exchange } from "../music/workload";
import { timed, withContender, type Running } from "./contenders";
import { profiled, relataOf, type Part } from "./part";

const SIZES = [
  { items: 1000, repeats: 5 },
  { items: 10_000, repeats: 3 },
  { items: 100_000, repeats: 1 },
];

/**
 * A replace touches half as many items again as it names, which at 100,000 is past the default limit.
 * The time limit is raised so that a slow machine gives a figure, not an error.
 */
const CONFIG = { limits: { items: 200_000, timeoutMs: 110_000 } };

interface Owners {
  readonly playlist: Playlist;
  readonly invoice: Invoice;
}

/** Run in this order, they leave both owners empty again. */
const EDITS: readonly { title: string; exchange: (owners: Owners, items: number) => Exchange }[] = [
  { title: "Append tracks", exchange: ({ playlist }, items) => playlist.append(items) },
  { title: "Replace tracks, half new", exchange: ({ playlist }) => playlist.replaceHalf() },
  { title: "Remove tracks", exchange: ({ playlist }, items) => playlist.remove(items) },
  { title: "Create invoice lines", exchange: ({ invoice }, items) => invoice.replaceLines(items) },
  { title: "Orphan invoice lines", exchange: ({ invoice }) => invoice.replaceLines(0) },
];

interface Cost {
  readonly ms: number;
  readonly statements: number;
}

interface Step {
  readonly items: number;
  /** In the order of `EDITS`. */
  readonly costs: readonly Cost[];
  /** Of the server process, since it started. */
  readonly peakMegabytes: number;
}

export const scaling: Part = async (run) => {
  const subject = relataOf(run);
  if (!subject) return;
  const sizes = run.quick ? SIZES.slice(0, 2).map(({ items }) => ({ items, repeats: 1 })) : SIZES;
  const tracks = 1.5 * sizes[sizes.length - 1].items;
  const steps: Step[] = [];
  await run.postgres.withDatabase(musicStore(tracks), (database) =>
    withStatementCounter(run.postgres.folder, database.url, (counter) =>
      withContender(run.postgres, subject, { ...database, url: counter.url }, CONFIG, async (contender) => {
        // Cold code would slow the smallest size most, and so flatter the first step.
        await measure(contender, counter, SIZES[0].items, run.quick ? 1 : 5);
        for (const { items, repeats } of sizes) {
          progress(`Scaling: ${format(items)} items in one field (${subject.title})`);
          const step = (): Promise<Step> => measure(contender, counter, items, repeats);
          steps.push(await profiled(run, `scaling-${items}`, [contender], step));
        }
      }),
    ),
  );
  print(subject.title, steps);
};

async function measure(
  contender: Running,
  counter: StatementCounter,
  items: number,
  repeats: number,
): Promise<Step> {
  const { database, server } = contender;
  const owners = { playlist: await Playlist.create(database, 0), invoice: await Invoice.create(database) };
  const samples = EDITS.map((): Cost[] => []);
  for (let repeat = 0; repeat < repeats; repeat++) {
    await database.rows("VACUUM ANALYZE playlist, playlist_track, track, invoice, invoice_line");
    for (const [index, edit] of EDITS.entries()) {
      const before = counter.statements;
      const ms = await timed(contender, edit.exchange(owners, items));
      samples[index].push({ ms, statements: counter.statements - before });
      await owners.playlist.checkState();
      await owners.invoice.checkState();
    }
  }
  const costs = samples.map((taken) => ({
    ms: median(taken.map(({ ms }) => ms)),
    statements: median(taken.map(({ statements }) => statements)),
  }));
  return { items, costs, peakMegabytes: megabytes((await server.memory()).peakResident) };
}

function print(subject: string, steps: readonly Step[]): void {
  const cell = ({ ms, statements }: Cost): string => `${format(ms)} (${statements})`;
  printTable(
    `Items in one field: ms (and statements) (${subject})`,
    ["Edit", ...steps.map(({ items }) => format(items)), "Each step"],
    [
      ...EDITS.map(({ title }, index) => [
        title,
        ...steps.map(({ costs }) => cell(costs[index])),
        growthOf(steps, index).map(format).join(", "),
      ]),
      ["Peak resident memory, MB", ...steps.map(({ peakMegabytes }) => peakMegabytes), ""],
    ],
  );
}

/** How many times as long one edit takes at each size as at the size before. */
function growthOf(steps: readonly Step[], edit: number): number[] {
  return range(steps.length - 1).map((n) => steps[n + 1].costs[edit].ms / steps[n].costs[edit].ms);
}
