import { createCipheriv, createHmac, hkdfSync, randomBytes, timingSafeEqual } from "node:crypto";
import type { Database } from "../../database/database";
import { type FeedPosition, LostPosition, parseFeedCursor } from "./positions";

/*
 * The end of the feed moves with everybody's commits. A tenant who could read it from a cursor, or only tell two cursors
 * apart, could watch how busy the others are. So such a caller's cursors are encrypted, and that of the end is another
 * one each time. The key is in the database, so they work on every server, and after a restore.
 */

const KEY = "SELECT token FROM relata.feed WHERE batch = -1";
const MAKE_KEY = `
  INSERT INTO relata.feed (batch, revisions, awaited, checkpoint_revision, checkpoint_xid)
  VALUES (-1, '{}', '{}', 0, '0') ON CONFLICT DO NOTHING`;

const PREFIX = "s.";
const SEALED = /^s\.[\w-]{64}$/;
/** The position's three parts and a salt have this size each. */
const PART_BYTES = 8;
const TAG_BYTES = 16;

export class FeedCursors {
  private readonly keys: { readonly tag: Buffer; readonly cipher: Buffer } | undefined;

  private constructor(secret: string | null | undefined) {
    if (!secret) return;
    const key = (purpose: string): Buffer => Buffer.from(hkdfSync("sha256", secret, "", purpose, 32));
    this.keys = { tag: key("tag"), cipher: key("cipher") };
  }

  /** `seals` says that this server may have callers who see only a part of the feed. */
  static async open(database: Database, seals: boolean): Promise<FeedCursors> {
    if (seals) await database.query(MAKE_KEY);
    return new FeedCursors((await database.query(KEY)).at(0)?.[0]);
  }

  /** The same for the same position. */
  sealed({ batch, token, revision }: FeedPosition, salt: Buffer = Buffer.alloc(PART_BYTES)): string {
    const plain = Buffer.concat([bytesOf(batch), Buffer.from(token, "hex"), bytesOf(revision), salt]);
    const tag = this.tagOf(plain);
    return PREFIX + Buffer.concat([tag, this.crypt(tag, plain)]).toString("base64url");
  }

  sealedAnew(position: FeedPosition): string {
    return this.sealed(position, randomBytes(PART_BYTES));
  }

  /** Takes a plain cursor too. */
  read(cursor: string): FeedPosition {
    if (!SEALED.test(cursor)) return parseFeedCursor(cursor);
    const bytes = Buffer.from(cursor.slice(PREFIX.length), "base64url");
    const tag = bytes.subarray(0, TAG_BYTES);
    const plain = this.crypt(tag, bytes.subarray(TAG_BYTES));
    if (!timingSafeEqual(tag, this.tagOf(plain))) throw new LostPosition("unknown");
    return {
      batch: plain.readBigInt64BE(0),
      token: plain.toString("hex", PART_BYTES, 2 * PART_BYTES),
      revision: plain.readBigInt64BE(2 * PART_BYTES),
    };
  }

  private tagOf(plain: Buffer): Buffer {
    return createHmac("sha256", this.key("tag")).update(plain).digest().subarray(0, TAG_BYTES);
  }

  /** The tag is the counter's start, as in SIV. In this mode, encrypting twice gives the text back. */
  private crypt(tag: Buffer, bytes: Buffer): Buffer {
    return createCipheriv("aes-256-ctr", this.key("cipher"), tag).update(bytes);
  }

  private key(purpose: "tag" | "cipher"): Buffer {
    if (!this.keys) throw new LostPosition("unknown");
    return this.keys[purpose];
  }
}

function bytesOf(number: bigint): Buffer {
  const bytes = Buffer.alloc(PART_BYTES);
  bytes.writeBigInt64BE(number);
  return bytes;
}
