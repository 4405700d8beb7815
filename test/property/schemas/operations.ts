import fc from "fast-check";
import type { Design } from "./design";
import type { Dump } from "./tables";

/** One mutation field. */
export interface Field {
  text: string;
  root: "team" | "ticket";
  id: string;
  /** The plain statement that does the same, for a deletion or a change of key. */
  sql?: string;
}

// Which rows exist is known only when a field's turn comes, so until then `<team 3>` stands for the fourth of them.
const idOf = (kind: string) => fc.nat(11).map((n) => `<${kind} ${n}>`);
const [teamId, ticketId, newTeamId, newTicketId] = ["team", "ticket", "new team", "new ticket"].map(idOf);

export function withIds(field: Field, tables: Dump): Field {
  const fill = (_: string, isNew: string | undefined, table: string, n: string) => {
    const all = Array.from({ length: table === "team" ? 5 : 12 }, (_, index) => index + 1);
    const fitting = all.filter((id) => tables[table].some((row) => row.id === id) === !isNew);
    return String(fitting[Number(n) % fitting.length] ?? 1);
  };
  return JSON.parse(JSON.stringify(field).replace(/<(new )?(team|ticket) (\d+)>/g, fill));
}

const code = fc.constantFrom("a", "b", "c", "d", "e", "f", "g", "h");
const quoted = (...texts: string[]) => fc.constantFrom(...texts.map((text) => JSON.stringify(text)));
const listOf = (item: fc.Arbitrary<string>, maxLength = 3) =>
  fc.array(item, { maxLength }).map((items) => `[${items}]`);

const objectOf = (fields: Record<string, fc.Arbitrary<unknown>>) =>
  fc
    .subarray(Object.keys(fields), { minLength: 1, maxLength: 2 })
    .chain((names) =>
      fc
        .tuple(...names.map((name) => fields[name].map((value) => `${name}: ${value}`)))
        .map((parts) => parts.join(", ")),
    );

const ticketValues = {
  slug: fc.oneof(
    quoted("p", "P", "q", "r", "s", "v", "w", "x", "y"),
    quoted("t", "u", "z"),
    fc.constant(null),
  ),
  main: fc.boolean(),
  urgent: fc.boolean(),
  qty: fc.integer({ min: 1, max: 5 }),
  payerCode: fc.option(quoted("a", "b", "c")),
  labelNames: listOf(quoted("red", "RED", "green", "blue")),
};

const options = fc
  .tuple(
    fc.subarray(["x", "y", "z"]),
    fc.shuffledSubarray(["v1", "v2", "v3", "v4", "v5"], { minLength: 3, maxLength: 3 }),
  )
  .map(([keys, values]) => `[${keys.map((key, n) => `{key: "${key}", value: "${values[n]}"}`)}]`);

export function anyField({ ordered, softTeams, softTickets, subtypes }: Design): fc.Arbitrary<Field> {
  const kind = subtypes ? fc.constantFrom("kind: Bug", "kind: Chore") : fc.constant("");
  const newTicket = fc
    .tuple(fc.oneof(newTicketId, newTicketId, ticketId), kind, objectOf(ticketValues))
    .map(([id, ...rest]) => `id: ${id}, ${rest.join(" ")}`);
  const item = fc.oneof(
    ticketId.map((id) => `{connect: {id: ${id}}}`),
    fc
      .tuple(ticketId, objectOf(ticketValues))
      .map(([id, values]) => `{connect: {id: ${id}}, update: {${values}}}`),
    newTicket.map((values) => `{connectOrCreate: {${values}}}`),
    newTicket.map((values) => `{connectOrCreate: {${values}}}`),
  );
  const key = ticketId.map((id) => `{id: ${id}}`);
  const index = fc.nat(4);

  const on = (root: Field["root"], name: string, args: fc.Arbitrary<string> = fc.constant("")) =>
    fc
      .tuple(root === "team" ? teamId : ticketId, args)
      .map(([id, rest]): Field => ({ root, id, text: `${name}(key: {id: ${id}} ${rest})` }));
  const deletion = (root: Field["root"], name: string) =>
    on(root, name).map((field) => ({ ...field, sql: `DELETE FROM ${root} WHERE id = ${field.id}` }));

  return fc.oneof(
    on(
      "team",
      "appendTeamTickets",
      listOf(item).map((items) => `items: ${items}`),
    ),
    on(
      "team",
      "replaceTeamTickets",
      listOf(item, 4).map((items) => `items: ${items}`),
    ),
    on(
      "team",
      "removeTeamTickets",
      listOf(key).map((items) => `items: ${items}`),
    ),
    on(
      "team",
      "updateTeam",
      options.map((entries) => `data: {options: ${entries}}`),
    ),
    on(
      "ticket",
      "updateTicket",
      objectOf(ticketValues).map((values) => `data: {${values}}`),
    ),
    on(
      "ticket",
      "updateTicket",
      objectOf({ ...ticketValues, teamId: fc.option(teamId) }).map((values) => `data: {${values}}`),
    ),
    deletion("team", "deleteTeam"),
    deletion("ticket", "deleteTicket"),
    fc.tuple(teamId, code).map(([id, next]): Field => ({
      root: "team",
      id,
      text: `updateTeam(key: {id: ${id}}, data: {code: "${next}"})`,
      sql: `UPDATE team SET code = '${next}' WHERE id = ${id}`,
    })),
    {
      weight: 2,
      arbitrary: fc.tuple(newTeamId, code, listOf(item, 2)).map(([id, text, items]): Field => ({
        root: "team",
        id,
        text: `createTeam(data: {id: ${id}, code: "${text}", tickets: ${items}})`,
      })),
    },
    {
      weight: 2,
      arbitrary: fc.tuple(newTicket, teamId).map(([values, team]): Field => ({
        root: "ticket",
        id: /<.*?>/.exec(values)![0],
        text: `createTicket(data: {${values}, teamId: ${team}})`,
      })),
    },
    ...(ordered
      ? [
          on(
            "team",
            "moveTeamTickets",
            fc.tuple(key, index).map(([moved, to]) => `item: ${moved}, to: ${to}`),
          ),
          on(
            "team",
            "appendTeamTickets",
            fc.tuple(listOf(item), index).map(([items, at]) => `items: ${items}, at: ${at}`),
          ),
        ]
      : []),
    ...(softTeams ? [on("team", "restoreTeam")] : []),
    ...(softTickets ? [on("ticket", "restoreTicket")] : []),
  );
}

const TICKET = "id teamId payerCode slug main urgent qty amount place labelNames";

/** With no id that a sequence draws, since a dry run uses those up. */
export const SELECTIONS = {
  team: `id code size budget counted options { key value } tickets { totalCount nodes { ${TICKET} } }`,
  ticket: `${TICKET} team { id size budget counted }`,
};

export function mutationOf(fields: Field[], directive = "") {
  const selected = fields.map(
    ({ text, root }, n) =>
      `f${n}: ${text} { row: ${root} { ${SELECTIONS[root]} } changes { kind entity relation } }`,
  );
  return `mutation ${directive} { ${selected.join(" ")} }`;
}
