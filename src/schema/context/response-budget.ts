/*
 * A short query can ask for a huge response: three nested pages of 1,000 are a billion objects. So objects are
 * counted as their lists arrive, before the executor builds any of them.
 */
import { setImmediate } from "node:timers/promises";
import { getNamedType, type GraphQLObjectType, type GraphQLResolveInfo, isAbstractType } from "graphql";
import { collectSubfields } from "graphql/execution/collectFields";
import { WEIGHTS } from "../../memory/weights";
import { entryOf } from "../../model/maps";

const REPEATS_PER_OBJECT = 4;
const OBJECTS_BETWEEN_PAUSES = 20_000;

/** Counts the objects of one response, and paces a large one. */
export class ResponseBudget {
  private counted = 0;
  /** What `counted` is sure to reach, once the items that are counted have been filled in. */
  private projected = 0;
  private sincePause = 0;
  private pause: Promise<void> | undefined;

  constructor(readonly limit: number) {}

  get exceeded(): boolean {
    return this.projected > this.limit;
  }

  add(objects: number): void {
    this.counted += objects;
    this.projected = Math.max(this.projected, this.counted);
  }

  /** The items of a list that has been counted as one object so far. */
  addItems(length: number, { own, children }: Weight): void {
    this.counted += (length - 1) * own;
    this.projected += (length - 1) * own + length * children;
  }

  /**
   * What a list must wait for, if anything. An object takes several times its final memory while it is being
   * filled in, so a large response is made in parts, between which other requests and timers get to run.
   */
  pauseBefore(length: number, { own, children }: Weight): Promise<void> | undefined {
    if (this.sincePause >= OBJECTS_BETWEEN_PAUSES) {
      this.pause = Promise.resolve(this.pause).then(() => setImmediate());
      this.sincePause = 0;
    }
    this.sincePause += length * (own + children);
    return this.pause;
  }
}

/** What each object that a field gives counts as. */
export interface Weight {
  /** One, unless aliases repeat its fields: with enough of those, a few objects would fill the memory. */
  readonly own: number;
  /** How many of its fields are sure to be objects too. */
  readonly children: number;
  /** What it takes on the heap, less those. */
  readonly bytes: number;
}

const weights = new WeakMap<GraphQLResolveInfo["fieldNodes"], Weight>();

export function weightOf(info: GraphQLResolveInfo): Weight {
  return entryOf(weights, info.fieldNodes, () => {
    const type = getNamedType(info.returnType);
    const types = isAbstractType(type) ? info.schema.getPossibleTypes(type) : [type as GraphQLObjectType];
    const each = types.map((possible) => weightAs(possible, info));
    return {
      own: Math.max(1, ...each.map(({ own }) => own)),
      children: each.length === 0 ? 0 : Math.min(...each.map(({ children }) => children)),
      bytes: Math.max(WEIGHTS.object, ...each.map(({ bytes }) => bytes)),
    };
  });
}

function weightAs(
  type: GraphQLObjectType,
  { schema, fragments, variableValues, fieldNodes }: GraphQLResolveInfo,
): Weight {
  const byResponseKey = collectSubfields(schema, fragments, variableValues, type, fieldNodes);
  const fields = [...byResponseKey.values()].map((nodes) => nodes[0]);
  const distinctNames = new Set(fields.map(({ name }) => name.value));
  const repeats = fields.length - distinctNames.size;
  return {
    own: 1 + Math.floor(repeats / REPEATS_PER_OBJECT),
    children: fields.filter(({ selectionSet }) => selectionSet).length,
    bytes: WEIGHTS.object + fields.length * WEIGHTS.field,
  };
}
