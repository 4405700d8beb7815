import { ID, useSeeded } from "../seeded";

describe.each(["", "ON UPDATE CASCADE", "DEFERRABLE"])(
  "a child whose primary key holds its foreign key (%s)",
  (action) => {
    const { mutate, refuse, stored } = useSeeded({
      tables: `CREATE TABLE cart (${ID});
      CREATE TABLE line (cart_id int REFERENCES cart ${action}, no int, amount int, PRIMARY KEY (cart_id, no));
      CREATE TABLE part (cart_id int, no int, code text, PRIMARY KEY (cart_id, no, code), FOREIGN KEY (cart_id, no) REFERENCES line ${action});
      CREATE TABLE remark (${ID}, cart_id int, no int, code text, FOREIGN KEY (cart_id, no, code) REFERENCES part ${action});`,
      seed: `INSERT INTO cart VALUES (1), (2); INSERT INTO line VALUES (1, 1, 10), (1, 2, 20), (2, 2, 30);
      INSERT INTO part VALUES (1, 1, 'a'), (1, 2, 'b'); INSERT INTO remark VALUES (1, 1, 1, 'a');`,
      rules: {
        Cart: { relations: { lines: { orphans: "delete" } } },
        Line: { relations: { parts: { orphans: "delete" } } },
      },
    });
    const tree = () =>
      stored(
        "SELECT cart_id, no, amount, code, id FROM line LEFT JOIN part USING (cart_id, no) LEFT JOIN remark USING (cart_id, no, code) ORDER BY 1, 2",
      );
    const MOVE = `appendCartLines(key: { id: 2 }, items: [{ connect: { cartId: 1, no: 1 } }])`;

    test.each([
      [[MOVE]],
      [[`updateLine(key: { cartId: 1, no: 1 }, data: { cartId: 2 })`]],
      [[`removeCartLines(key: { id: 1 }, items: [{ no: 1 }])`, MOVE]],
    ])("moves with its descendants through %j", async (fields) => {
      await mutate(...fields);
      expect(await tree()).toEqual(["1 2 20 b -", "2 1 10 a 1", "2 2 30 - -"]);
    });

    test("moves to a new owner", async () => {
      await mutate(
        `createCart(data: { lines: [{ connect: { cartId: 1, no: 1 }, update: { amount: 11 } }] })`,
      );
      expect(await tree()).toEqual(["1 2 20 b -", "2 2 30 - -", "100 1 11 a 1"]);
    });

    test("is found by its new key after a move, and not by the old one", async () => {
      await refuse("NOT_FOUND", MOVE, `updateLine(key: { cartId: 1, no: 1 }, data: { amount: 0 })`);
      await mutate(MOVE, `updatePart(key: { cartId: 2, no: 1, code: "a" }, data: { code: "z" })`);
      expect(await tree()).toEqual(["1 2 20 b -", "2 1 10 z 1", "2 2 30 - -"]);
    });

    test("takes the key of a row that it replaces, but not of one that stays", async () => {
      const items = `items: [{ connect: { cartId: 1, no: 2 } }]`;
      await refuse("UNIQUE_VIOLATION", `appendCartLines(key: { id: 2 }, ${items})`);
      await mutate(`replaceCartLines(key: { id: 2 }, ${items})`);
      expect(await tree()).toEqual(["1 1 10 a 1", "2 2 20 b -"]);
    });

    test("is replaced by a new row with the same key, which has none of its children", async () => {
      await mutate(
        `replaceCartLines(key: { id: 1 }, items: [{ connect: { no: 1 } }, { create: { no: 2, amount: 21, parts: [{ create: { code: "c" } }] } }])`,
      );
      expect(await tree()).toEqual(["1 1 10 a 1", "1 2 21 c -", "2 2 30 - -"]);
    });

    test("gets its key from new ancestors", async () => {
      await mutate(
        `createCart(data: { lines: [{ create: { no: 1, parts: [{ create: { code: "n", remarks: [{ create: {} }] } }] } }] })`,
      );
      expect((await tree()).at(-1)).toBe("100 1 - n 100");
    });
  },
);

describe("foreign keys that share a column", () => {
  const { mutate, refuse, stored } = useSeeded({
    tables: `CREATE TABLE tenant (${ID});
      CREATE TABLE agent (tenant_id int REFERENCES tenant, no int, PRIMARY KEY (tenant_id, no));
      CREATE TABLE ticket (${ID}, tenant_id int REFERENCES tenant, agent_no int, FOREIGN KEY (tenant_id, agent_no) REFERENCES agent);
      CREATE TABLE memo (${ID}, agent_tenant int, agent_no int, FOREIGN KEY (agent_tenant, agent_no) REFERENCES agent);`,
    seed: `INSERT INTO tenant VALUES (1), (2); INSERT INTO agent VALUES (1, 1), (2, 1);
      INSERT INTO ticket VALUES (1, 1, 1); INSERT INTO memo VALUES (1, 1, 1);`,
  });
  const AGENT = "key: { tenantId: 1, no: 1 }";

  test("unlinking nulls only the columns that no other relation uses", async () => {
    await mutate(`replaceAgentTickets(${AGENT}, items: [])`, `replaceAgentMemos(${AGENT}, items: [])`);
    expect(await stored("SELECT * FROM ticket, memo")).toEqual(["1 1 - 1 - -"]);
  });

  test("a new row gets the shared column from either parent, if they agree", async () => {
    const create = (tenant: number) =>
      `createTicket(data: { tenant: { connect: { id: ${tenant} } }, agent: { connect: { tenantId: 2, no: 1 } } })`;
    await mutate(create(2));
    expect(await stored("SELECT * FROM ticket WHERE id > 1")).toEqual(["100 2 1"]);
    await refuse("NOT_FOUND", `createTicket(data: { tenantId: 2, agentNo: 9 })`);
  });
});
