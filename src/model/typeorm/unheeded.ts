/**
 * What the classes declare and the server will not do. It is judged on the finished model, since a rule may
 * already have hidden the field in question, or may do the same job.
 */
import type { EntityMetadata, EntitySubscriberInterface } from "typeorm";
import type { ClassOptions } from "../../api/sources";
import type { ColumnType } from "../column-facts";
import { groupBy } from "../maps";
import type { Column, Entity, Model, Relation } from "../model";
import type { Note } from "../note";
import { declarationsOf, isServedRegardless, type Member, nameOfMember, storedColumns } from "./members";
import { classOf, type ColumnMetadata, dataSourceOf, type RelationMetadata } from "./metadata";
import { hasTransform, isExcluded } from "./other-decorators/class-transformer";
import { hasValidationRule } from "./other-decorators/class-validator";
import { lacksNestField, nestFieldOf, nestFieldsOf, nestTypeName } from "./other-decorators/nest";
import { nestName } from "./other-decorators/rules";
import { eventsOf, listenersOf, ROW_EVENTS, subscribersOf } from "./subscribers";

/** A subject, and what is not done for it. */
type Finding = readonly [subject: string, reason: string | false | undefined];

const REASONS = {
  listener: 'a listener or subscriber does not run; set listeners to "run", or to "ignore"',
  otherEvent: "only the events of inserts, updates and removals are sent; queries send none",
  validation: "class-validator's rules are not checked; set decorators.validate to its validate, or to false",
  exclude: "class-transformer leaves it out, but it is served; hide it, or set decorators.exclude",
  transform:
    "class-transformer's @Transform is not applied; use a transformer, or set decorators.exclude to false",
  noField: "it has no NestJS @Field, but it is served; hide it, or set decorators.nestFields",
  nestName: "its NestJS name is not used; set decorators.nestFields",
  middleware: "its NestJS middleware does not run; use an access rule, or hide it",
  computed: "a NestJS @Field that is no column is not served; write a field resolver",
  cascade: 'its cascade does not delete related rows; give it the rule onDelete or orphans: "delete"',
  relationId: "a @RelationId is not filled in; select the relation",
  orderBy: "its orderBy is not applied; clients choose the order",
  timestamp:
    'its Date is in UTC, and TypeORM\'s in this process\'s time zone; set timestamps to "local", or to "utc"',
};

export function unheededDeclarations(entities: readonly Entity[], options: ClassOptions): Note[] {
  const findings = entities.flatMap((entity) => {
    const metadata = entity.behaviour?.metadata;
    return metadata ? [...ofListeners(metadata, options), ...ofClass(entity, metadata, options)] : [];
  });
  const distinct = [...groupBy(findings, String).values()].map(([first]) => first);
  return distinct.flatMap(([subject, reason]) =>
    reason ? [{ kind: "limited", subject, reason, unheeded: true }] : [],
  );
}

/** All of them in one message for the log, if there are any. */
export function unheededWarning({ notes }: Model): string | undefined {
  const byReason = groupBy(
    notes.filter(({ unheeded }) => unheeded),
    ({ reason }) => reason,
  );
  const parts = [...byReason].map(
    ([reason, all]) => `${all.map(({ subject }) => subject).join(", ")}: ${reason}.`,
  );
  return parts.length > 0 ? `Not all that the entity classes declare is done. ${parts.join(" ")}` : undefined;
}

function ofListeners(metadata: EntityMetadata, { listeners }: ClassOptions): Finding[] {
  if (listeners === "ignore") return [];
  const own = listenersOf(metadata).filter(({ type }) => listeners !== "run" || type === "after-load");
  const subscribers = subscribersOf(metadata, dataSourceOf(metadata).subscribers).flatMap((subscriber) => {
    const name = nameOfSubscriber(subscriber, metadata);
    if (listeners !== "run") return [name];
    return eventsOf(subscriber).flatMap((event) => (ROW_EVENTS.includes(event) ? [] : `${name}.${event}`));
  });
  const subjects = [...own.map(({ propertyName }) => `${metadata.name}.${propertyName}`), ...subscribers];
  return subjects.map((subject) => [subject, listeners === "run" ? REASONS.otherEvent : REASONS.listener]);
}

function nameOfSubscriber(
  { constructor: { name } }: EntitySubscriberInterface,
  entity: EntityMetadata,
): string {
  return name === "Object" || name === "" ? `A subscriber of ${entity.name}` : name;
}

function ofClass(entity: Entity, metadata: EntityMetadata, options: ClassOptions): Finding[] {
  if (entity.hidden) return [];
  const about = (member: Member, reasons: Finding[1][]): Finding[] =>
    reasons.map((reason) => [`${metadata.name}.${nameOfMember(member)}`, reason]);
  const columns = storedColumns(metadata).flatMap((member) => {
    const column = entity.columns.find(({ sqlName }) => sqlName === member.databaseName);
    return column ? about(member, ofColumn(column, member, options)) : [];
  });
  const relations = metadata.relations.flatMap((member) => {
    const relation = entity.relations.find(({ property }) => property === nameOfMember(member));
    return relation ? about(member, ofRelation(relation, member, options)) : [];
  });
  return [
    ...columns,
    ...relations,
    ...metadata.relationIds.map(({ propertyName }): Finding => [
      `${metadata.name}.${propertyName}`,
      !entity.columns.some(({ originalName }) => originalName === propertyName) && REASONS.relationId,
    ]),
    [metadata.name, metadata.orderBy && REASONS.orderBy],
    ...ofNestType(entity, metadata, options),
  ];
}

function ofColumn(column: Column, member: ColumnMetadata, options: ClassOptions): Finding[1][] {
  const { validate, nestFields } = options.decorators ?? {};
  const declarations = declarationsOf(member);
  const isWritten = (!column.hidden || column.writeOnly) && !column.readOnly && !column.entity.readOnly;
  const lacksField = !column.hidden && !isServedRegardless(member) && declarations.some(lacksNestField);
  return [
    options.timestamps === undefined && isZoneless(column.type) && !runsInUtc() && REASONS.timestamp,
    validate === undefined && isWritten && declarations.some(hasValidationRule) && REASONS.validation,
    nestFields === undefined && lacksField && REASONS.noField,
    ...(column.hidden ? [] : ofServedMember(column.name, member, options)),
  ];
}

function ofRelation(relation: Relation, member: RelationMetadata, options: ClassOptions): Finding[1][] {
  const cascades = member.isCascadeRemove || (member.isCascadeSoftRemove && relation.target.softDelete);
  const deletes =
    relation.deletesOrphans || (relation.kind === "children" && relation.foreignKey.onDelete === "delete");
  return [
    cascades && !deletes && !relation.foreignKey.onDeleteByRule && REASONS.cascade,
    ...(relation.hidden ? [] : ofServedMember(relation.name, member, options)),
  ];
}

function ofServedMember(name: string, member: Member, { decorators = {} }: ClassOptions): Finding[1][] {
  const { exclude, nestFields } = decorators;
  const declarations = declarationsOf(member);
  const hasMiddleware = declarations.some((each) => nestFieldOf(each)?.middleware?.length);
  return [
    exclude === undefined && declarations.some((each) => isExcluded(each, "out")) && REASONS.exclude,
    exclude !== false && declarations.some(hasTransform) && REASONS.transform,
    nestFields === undefined && (nestName(member) ?? name) !== name && REASONS.nestName,
    nestFields !== false && hasMiddleware && REASONS.middleware,
  ];
}

function ofNestType(entity: Entity, metadata: EntityMetadata, { decorators = {} }: ClassOptions): Finding[] {
  const target = classOf(metadata.target);
  if (!target || decorators.nestFields === false) return [];
  const mapped = [...metadata.columns, ...metadata.relations, ...metadata.embeddeds, ...metadata.relationIds];
  const computed = nestFieldsOf(target).filter(
    ({ name }) => !mapped.some((each) => each.propertyName === name),
  );
  const isRenamed = (nestTypeName(target) ?? entity.name) !== entity.name;
  return [
    [metadata.name, decorators.nestFields === undefined && isRenamed && REASONS.nestName],
    ...computed.map(({ name }): Finding => [`${metadata.name}.${name}`, REASONS.computed]),
  ];
}

function isZoneless(type: ColumnType): boolean {
  return type.kind === "List" ? isZoneless(type.element) : type.kind === "LocalDateTime";
}

/** All the year round: London is at UTC only in winter. */
function runsInUtc(): boolean {
  const year = new Date().getFullYear();
  return [0, 6].every((month) => new Date(year, month).getTimezoneOffset() === 0);
}
