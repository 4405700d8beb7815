import type { App } from "../support/app";
import { ENTITIES, type Entity, IDS, PEOPLE, type Relation, RELATIONS } from "./boards";
import { type Collection, memberOf, Model } from "./model";

const STORED = [
  ...ENTITIES.map(
    (entity) =>
      `SELECT '${entity}', id, ${entity === "Board" ? "points" : "NULL::int"}, NULL::int, title FROM ${entity.toLowerCase()}`,
  ),
  ...RELATIONS.map(
    ({ name, select }) => `SELECT '${name}', a, b, c::int, d::text FROM (${select}) link (a, b, c, d)`,
  ),
].join(" UNION ALL ");

/** Every row and link, read with SQL. */
export async function storedLines(app: App) {
  return (await app.rows(STORED)).map((row) => row.join(" ")).sort();
}

export function expectedLines(model: Model) {
  return [
    ...ENTITIES.flatMap((entity) =>
      [...model.titles[entity]].map(([id, title]) => [
        entity,
        id,
        entity === "Board" ? (model.points.get(id) ?? 0) : null,
        null,
        title,
      ]),
    ),
    ...model.links.map((link) => [
      link.relation.name,
      link.owner,
      link.item,
      model.positionOf(link),
      link.role,
    ]),
  ]
    .map((row) => row.join(" "))
    .sort();
}

export async function loadModel(app: App) {
  const model = new Model();
  for (const [name, a, b, , text] of await app.rows(`${STORED} ORDER BY 4`)) {
    const relation = RELATIONS.find((each) => each.name === name);
    if (relation) model.links.push({ relation, owner: Number(a), item: Number(b), role: text });
    else model.titles[name as Entity].set(Number(a), text as string);
  }
  return model;
}

const endsOf = (entity: Entity) =>
  RELATIONS.flatMap((relation) => [
    ...(relation.owner === entity ? [{ relation, inverse: false, name: relation.name }] : []),
    ...(relation.item === entity ? [{ relation, inverse: true, name: relation.inverse }] : []),
  ]);

const isToOne = (relation: Relation, inverse: boolean) => inverse && !relation.manyToMany;

function selectionOf(entity: Entity) {
  const ends = endsOf(entity).map(({ relation, inverse, name }) =>
    isToOne(relation, inverse)
      ? `${name} { id }`
      : `${name} { totalCount edges { node { id } ${relation === PEOPLE ? "link { role }" : ""} } }`,
  );
  return `{ title ${entity === "Card" ? "position" : ""} ${ends.join(" ")} }`;
}

const KEYS = ENTITIES.flatMap((entity) => IDS.map((id) => ({ entity, id })));

const EVERYTHING = `query ($asOf: AsOf) { ${KEYS.map(
  ({ entity, id }) =>
    `${entity}${id}: ${entity.toLowerCase()}(key: {id: ${id}}, asOf: $asOf) ${selectionOf(entity)}`,
).join("\n")} }`;

/** Every row, with every relation from both of its ends, read with GraphQL. */
export const servedGraph = (app: App, revision?: string) =>
  app.ok(EVERYTHING, revision === undefined ? {} : { asOf: { revision } });

export function expectedGraph(model: Model) {
  return Object.fromEntries(KEYS.map(({ entity, id }) => [`${entity}${id}`, expectedRow(model, entity, id)]));
}

function expectedRow(model: Model, entity: Entity, id: number) {
  if (!model.titles[entity].has(id)) return null;
  const row: Record<string, unknown> = { title: model.titles[entity].get(id) };
  for (const { relation, inverse, name } of endsOf(entity)) {
    const collection: Collection = { relation, inverse, id };
    const links = model.linksOf(collection);
    const edges = links.map((link) => ({
      node: { id: memberOf(collection, link) },
      ...(relation === PEOPLE && { link: { role: link.role } }),
    }));
    const toOne = isToOne(relation, inverse);
    row[name] = toOne ? (edges.at(0)?.node ?? null) : { totalCount: edges.length, edges };
    if (toOne && relation.ordered) row.position = model.positionOf(links[0]);
  }
  return row;
}
