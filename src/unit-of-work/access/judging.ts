import type { Model } from "../../model/model";
import type { State } from "../state/state";
import type { Store } from "../store/store";
import type { Permissions } from "./permissions";

/** The parts of `Work` that the checks around a flush use. */
export interface Judging {
  readonly model: Model;
  readonly state: State;
  readonly store: Store;
  readonly permissions: Permissions;
}
