/** A value does not fit a type. The message continues a sentence that starts with the field's name. */
export class BadValue extends Error {
  override readonly name = "BadValue";
}
