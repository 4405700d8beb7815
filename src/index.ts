import "reflect-metadata";

export type { AccessRule, EntityAccess, FieldAccess } from "./api/access";
export type { ConsumedRevision, Consumer } from "./api/consumers";
export { EntityRule, FieldRule, RelationRule } from "./api/decorators";
export type { Filter } from "./api/filters";
export type { Cause, ChangeEvent, Claims, Context, LinkEvent, RowEvent } from "./api/hooks";
export type { EntityRules, FieldRules, RelationRules, Rules } from "./api/rules";
export type { Server } from "./api/server";
export type { Collection, Reference, UnitOfWork } from "./api/unit-of-work";
export { ConfigurationError, type ErrorCode, RelataError } from "./errors/errors";
export { scalars } from "./schema/scalars";
export { type Config, defineConfig, type GraphiqlTab } from "./server/config";
export { createServer } from "./server/create-server";
