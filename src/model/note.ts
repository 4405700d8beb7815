/** Something that was left out, renamed or limited in making the model. `relata explain` lists these. */
export interface Note {
  /** A warning is also logged at the start. */
  readonly kind: "skipped" | "renamed" | "limited" | "warning";
  readonly subject: string;
  readonly reason: string;
  /** A class declares something that will not be done, so the start warns of it. */
  readonly unheeded?: boolean;
}
