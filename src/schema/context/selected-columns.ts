import {
  type FieldNode,
  getNamedType,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type OperationDefinitionNode,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from "graphql";
import { collectSubfields } from "graphql/execution/collectFields";
import type { PageSource } from "../../loading/reader";
import { entityFor, relationNamed } from "../../model/lookups";
import { entryOf, groupBy } from "../../model/maps";
import type { Column, Entity, Model } from "../../model/model";
import { Wanted } from "../../sql/reads/projection";
import { needsOwnObjects } from "./row-sources";
import { isUsersField } from "./users-fields";

// A read takes only the columns that its field selects, through fragments, aliases and directives. A field of the
// user's may look at anything on its root, so where one is selected the rows are read whole.

type Nodes = readonly FieldNode[];

/** For a field that gives one row of the entity. Nothing means the whole row. */
export function wantedOfRow(entity: Entity, info: GraphQLResolveInfo, model: Model): Wanted | undefined {
  const columns = columnsOfRow(entity, info.fieldNodes, info);
  return columns && new Wanted(columns, askedOfParents(entity, info, model));
}

/** For a connection. */
export function wantedOfPage(source: PageSource, info: GraphQLResolveInfo, model: Model): Wanted | undefined {
  const entity = "entity" in source ? source.entity : source.relation.target;
  const connection = getNamedType(info.returnType) as GraphQLObjectType;
  const edge = typeOfField(connection, "edges");
  const ofConnection = fieldsByName(connection, info.fieldNodes, info);
  const ofEdges = fieldsByName(edge, ofConnection.get("edges") ?? [], info);

  const nodes = [...(ofConnection.get("nodes") ?? []), ...(ofEdges.get("node") ?? [])];
  const columns = columnsOfRow(entity, nodes, info);
  const links = ofEdges.get("link");
  if (columns && links && "relation" in source) {
    const junction = source.relation.foreignKey.child;
    const names = [...fieldsByName(typeOfField(edge, "link"), links, info).keys()];
    columns.push(...junction.primaryKey, ...names.flatMap((name) => shownColumn(junction, name) ?? []));
  }
  return columns && new Wanted(columns, askedOfParents(entity, info, model));
}

function columnsOfRow(entity: Entity, nodes: Nodes, info: GraphQLResolveInfo): Column[] | undefined {
  if (needsOwnObjects(entity)) return undefined;
  const columns = new Set<Column>();
  for (const { name: typeName } of entity.inheritance?.subtypes ?? [entity]) {
    const type = info.schema.getType(typeName) as GraphQLObjectType;
    for (const name of fieldsByName(type, nodes, info).keys()) {
      if (isUsersField(type.getFields()[name])) return undefined;
      const column = shownColumn(entity, name);
      if (column) columns.add(column);
    }
  }
  return [...columns];
}

function shownColumn({ columns }: Entity, name: string): Column | undefined {
  return columns.find((column) => column.name === name && !column.hidden);
}

function fieldsByName(
  type: GraphQLObjectType,
  nodes: Nodes,
  info: GraphQLResolveInfo,
): Map<string, FieldNode[]> {
  const byResponseKey = collectSubfields(info.schema, info.fragments, info.variableValues, type, nodes);
  return groupBy([...byResponseKey.values()].flat(), ({ name }) => name.value);
}

function typeOfField(type: GraphQLObjectType, name: string): GraphQLObjectType {
  return getNamedType(type.getFields()[name].type) as GraphQLObjectType;
}

const parentColumns = new WeakMap<OperationDefinitionNode, readonly Column[]>();

/** In `projects { tasks { project { name } } }` the projects are known already, and should then have their names. */
function askedOfParents(entity: Entity, info: GraphQLResolveInfo, model: Model): Column[] {
  const columns = entryOf(parentColumns, info.operation, () => columnsOfParents(info, model));
  return columns.filter((column) => column.entity === entity);
}

/** What the document selects anywhere, of the entities that it also reaches by a foreign key. */
function columnsOfParents({ schema, operation, fragments }: GraphQLResolveInfo, model: Model): Column[] {
  const types = new TypeInfo(schema);
  const parents = new Set<Entity>();
  const columns = new Set<Column | undefined>();
  const visitor = visitWithTypeInfo(types, {
    Field({ name: { value: name } }) {
      const entity = entityFor(model, types.getParentType()?.name ?? "")?.entity;
      if (!entity) return;
      const proxy = entity.proxies.find((each) => each.name === name);
      const relation = proxy?.relation ?? relationNamed(entity, name);
      if (relation?.kind === "parent") parents.add(relation.target);
      columns.add(proxy?.column ?? shownColumn(entity, name));
    },
  });
  for (const definition of [operation, ...Object.values(fragments)]) visit(definition, visitor);
  return [...parents].flatMap((parent) => parent.columns.filter((column) => columns.has(column)));
}
