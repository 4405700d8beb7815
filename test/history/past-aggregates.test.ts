import { shop, shopRules } from "../loading/shop";
import { useApp } from "../support/app";
import { revise } from "./helpers";

const app = useApp({ sql: shop, config: { rules: shopRules } });

const region = (fields: string, asOf = "") =>
  `{ region(key: {id: 1}${asOf}) { customers { nodes { ${fields} } } } }`;
const AT_THE_START = ", asOf: {revision: 0}";

test("aggregates, groups and ordered views give what they gave then", async () => {
  const fields = `latestSale { id mainTag { id } } largestSales { nodes { id } } openSales { aggregate { count } }
    sales {
      aggregate { count sum { total units } min { token state } }
      groups(by: {field: at, unit: DAY}, timeZone: "Europe/Oslo", orderBy: {sum: {total: DESC}}) { key { at } count }
      nodes { tagsByWeight { nodes { id } } }
    }`;
  const then = await app.ok(region(fields));
  await revise(
    app,
    `updateSale(key: {id: 1}, data: {total: 99, at: "2030-01-01T00:00:00Z"})`,
    "updateSaleTag(key: {saleId: 1, tagId: 3}, data: {weight: 50})",
    "updateSale(key: {id: 3}, data: {customerId: 4})",
    "deleteSale(key: {id: 2})",
  );
  expect(await app.ok(region(fields))).not.toEqual(then);
  expect(await app.ok(region(fields, AT_THE_START))).toEqual(then);
});

test.each([
  ["sales(where: {}) { aggregate { count } }", /takes neither where nor orderBy under asOf/],
  ["mostTagged { id }", /has an order that follows a relation, and cannot be read under asOf/],
])("%s is refused", async (fields, message) => {
  const { errors } = await app.send(region(fields, AT_THE_START));
  expect(errors[0]).toMatchObject({
    message: expect.stringMatching(message),
    extensions: { code: "BAD_USER_INPUT" },
  });
});
