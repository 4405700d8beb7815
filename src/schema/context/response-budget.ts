import { setImmediate } from "node:timers/promises";
import { getNamedType, type GraphQLObjectType, type GraphQLResolveInfo, isAbstractType } from "graphql";
import { collectSubfields } from "graphql/execution/collectFields";
import { entryOf } from "../../model/maps";

const REPEATS_PER_OBJECT = 4;
const OBJECTS_PER_TURN = 20_000;

/** Counts the objects of one response, and paces a large one. */
export class ResponseBudget {
  private produced = 0;
  /** What `produced` is sure to reach, once the items that are counted have been filled in. */
  private certain = 0;
  private inTurn = 0;
  private turn: Promise<void> | undefined;

  constructor(readonly limit: number) {}

  get exceeded(): boolean {
    return this.certain > this.limit;
  }

  add(objects: number): void {
    this.produced += objects;
    this.certain = Math.max(this.certain, this.produced);
  }

  /** The items of a list that has been counted as one object so far. */
  addItems(length: number, { own, children }: Weight): void {
    this.produced += (length - 1) * own;
    this.certain += (length - 1) * own + length * children;
  }

  /**
   * What a list must wait for, if anything. An object takes several times its final memory while it is being
   * filled in, so a large response is made in turns, between which other requests and timers get to run.
   */
  turnFor(length: number, { own, children }: Weight): Promise<void> | undefined {
    if (this.inTurn >= OBJECTS_PER_TURN) {
      this.turn = Promise.resolve(this.turn).then(() => setImmediate());
      this.inTurn = 0;
    }
    this.inTurn += length * (own + children);
    return this.turn;
  }
}

/** What each object that a field gives counts as. */
interface Weight {
  /** One, unless aliases repeat its fields: with enough of those, a few objects would fill the memory. */
  readonly own: number;
  /** How many of its fields are sure to be objects too. */
  readonly children: number;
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
    };
  });
}

function weightAs(
  type: GraphQLObjectType,
  { schema, fragments, variableValues, fieldNodes }: GraphQLResolveInfo,
): Weight {
  const fields = [...collectSubfields(schema, fragments, variableValues, type, fieldNodes).values()];
  const repeats = fields.length - new Set(fields.map(([{ name }]) => name.value)).size;
  return {
    own: 1 + Math.floor(repeats / REPEATS_PER_OBJECT),
    children: fields.filter(([{ selectionSet }]) => selectionSet).length,
  };
}
