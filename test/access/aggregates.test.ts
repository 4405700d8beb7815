import { shop, shopRules } from "../loading/shop";
import { useApp } from "../support/app";

// The caller sees neither customer 2 nor a sale that is open, though other rows lead to them.
const app = useApp({
  sql: shop,
  config: {
    auth: { anonymous: true },
    rules: {
      Customer: { ...shopRules.Customer, access: { read: () => ({ id: { ne: 2 } }) } },
      Sale: { ...shopRules.Sale, access: { read: () => ({ state: { ne: "open" } }) } },
    },
  },
});

test("an unreadable item is in no aggregate, and a single view passes on to the next", async () => {
  const { customer } = await app.ok(
    "{ customer(key: {id: 1}) { latestSale { id } sales { aggregate { count max { total } } } } }",
  );
  expect(customer).toEqual({
    latestSale: { id: 1 },
    sales: { aggregate: { count: 1, max: { total: "0.1" } } },
  });
});

test.each([
  ["sales", "{customer: {name: ASC}}", ['["Cy","1"]', '[null,"3"]', '[null,"7"]']],
  ["customers", "{sales: {count: DESC}}, first: 1", ['["1","1"]']],
  ["customers", "{brokered: {count: ASC}}, last: 1", ['["1","4"]']],
  ["customers", "{latestSale: {id: ASC}}, first: 1", ['["1","1"]']],
])("the cursors of %s by %s hold only what the caller can read", async (field, orderBy, values) => {
  const { edges } = (await app.ok(`{ ${field}(orderBy: ${orderBy}) { edges { cursor } } }`))[field];
  expect(edges.map(({ cursor }: any) => Buffer.from(cursor.slice(8), "base64url").toString())).toEqual(
    values,
  );
});
