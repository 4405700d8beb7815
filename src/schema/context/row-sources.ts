import type { Row } from "../../loading/row";
import { propertyOf } from "../../loading/row-object";
import { memoize } from "../../model/maps";
import type { Column, Entity } from "../../model/model";

// Executors read a plain column as a property of its source, with no resolver. The source is not the row's own
// object, which would need every column read and decoded, but a thin view that decodes what it is asked for.

export class RowSource {
  readonly #row: Row;

  constructor(row: Row) {
    this.#row = row;
  }

  /** Absent for anything else, such as an object of the user's. */
  static rowOf(source: unknown): Row | undefined {
    return source instanceof RowSource ? source.#row : undefined;
  }

  /** A subclass with a property for each of the entity's columns, if one will do. */
  static readonly for = memoize((entity: Entity): typeof RowSource | null => {
    if (needsOwnObjects(entity)) return null;
    class Source extends RowSource {}
    for (const column of entity.columns) {
      Object.defineProperty(Source.prototype, column.name, {
        get(this: RowSource): unknown {
          const { object, values } = this.#row;
          // Users' code may have assigned to its object.
          return object ? Reflect.get(object, column.name) : propertyOf(column, values[column.index]);
        },
      });
    }
    return Source;
  });
}

/** No view can stand in: the class has a getter or setter for a column, or a promise would look at one. */
export const needsOwnObjects = memoize(({ columns, target, inheritance }: Entity): boolean => {
  const classes = [target, ...(inheritance?.subtypes ?? []).map((subtype) => subtype.target)];
  const isOnClass = ({ name, property }: Column): boolean =>
    classes.some((each) => each && (property?.path[0] ?? name) in each.prototype);
  return columns.some((column) => column.name === "then" || isOnClass(column));
});
