import { Lexer, Source, type Token, TokenKind } from "graphql";
import { RelataError } from "../../errors/errors";
import type { MemoryShare } from "../../memory/budget";
import { WEIGHTS } from "../../memory/weights";
import {
  inputTooDeep,
  itemAllowance,
  type Limits,
  selectionTooDeep,
  tooManyItems,
  tooManySelections,
} from "../limits";

const TOKENS_PER_SELECTION = 30;
const TOKENS_PER_ITEM = 30;
const MAX_NAME_LENGTH = 1_000;

/**
 * Stops the parser before it runs out of stack or memory. Its bounds are loose: the exact limits are
 * applied to the finished tree.
 *
 * It also unlinks the tokens that it has passed. They would otherwise stay in memory as one chain,
 * which for a large inline list is several times the size of the tree.
 */
export class BoundedLexer extends Lexer {
  private inArguments = false;
  private selectionDepth = 0;
  private valueDepth = 0;
  private selectionTokens = 0;
  private valueTokens = 0;

  constructor(
    text: string,
    private readonly limits: Limits,
    private readonly memory: MemoryShare,
  ) {
    super(new Source(text));
    // Within one token, a string is put together from a piece for each escape, and a block string for each line.
    const separators = text.includes('"""') ? ["\\", "\n", "\r"] : ["\\"];
    for (const separator of separators) memory.take(WEIGHTS.token * occurrences(text, separator));
  }

  override advance(): Token {
    const token = super.advance();
    (this.lastToken as { next: Token | null }).next = null;
    (token as { prev: Token | null }).prev = null;
    this.track(token);
    this.check(token);
    this.memory.take(WEIGHTS.token);
    return token;
  }

  private track({ kind }: Token): void {
    if (kind === TokenKind.PAREN_L) this.inArguments = true;
    else if (kind === TokenKind.PAREN_R) this.inArguments = false;
    else if (kind === TokenKind.BRACE_L || kind === TokenKind.BRACKET_L) this.nest(1);
    else if (kind === TokenKind.BRACE_R || kind === TokenKind.BRACKET_R) this.nest(-1);

    if (this.valueDepth > 0) this.valueTokens++;
    else this.selectionTokens++;
  }

  private nest(step: number): void {
    if (this.inArguments) this.valueDepth += step;
    else this.selectionDepth += step;
  }

  private check({ kind, start, end }: Token): void {
    const { limits } = this;
    // Inline fragments and lists open brackets without adding a level.
    if (this.selectionDepth > 4 * limits.selectionDepth) throw selectionTooDeep(limits);
    if (this.valueDepth > 2 * limits.inputDepth + 1) throw inputTooDeep("An argument", limits);
    if (this.selectionTokens > TOKENS_PER_SELECTION * limits.selections) throw tooManySelections(limits);
    if (this.valueTokens > TOKENS_PER_ITEM * itemAllowance(limits)) {
      throw tooManyItems("The document", limits);
    }
    if (kind === TokenKind.NAME && end - start > MAX_NAME_LENGTH) {
      throw new RelataError(
        "LIMIT_EXCEEDED",
        `A name has more than ${MAX_NAME_LENGTH} characters. Shorten it.`,
      );
    }
  }
}

function occurrences(text: string, character: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}
