import { Client } from "pg";
import type { RawRow } from "../connection";
import type { DatabaseUrl } from "../url/read-url";
import { GRACE_MS, succeedsWithin } from "../waiting";

/** A connection outside the pool for questions about the server itself, so that a full pool is not an outage. */
export class Probe {
  private client: Client | undefined;
  private latest: Promise<unknown> = Promise.resolve();
  private readonly pending = new Map<string, Promise<RawRow>>();
  private closed = false;

  constructor(readonly url: DatabaseUrl) {}

  /** The one row of `text`, whose columns must be text. Callers who ask the same at once share an answer. */
  ask(text: string, patienceMs = GRACE_MS): Promise<RawRow> {
    let answer = this.pending.get(text);
    if (!answer) {
      answer = this.latest.then(() => this.askNow(text, patienceMs)).finally(() => this.pending.delete(text));
      this.pending.set(text, answer);
      this.latest = answer.catch(() => undefined);
    }
    return answer;
  }

  async close(): Promise<void> {
    this.closed = true;
    if (this.client) await succeedsWithin(GRACE_MS, this.client.end());
    this.hangUp();
  }

  private async askNow(text: string, patienceMs: number): Promise<RawRow> {
    if (this.closed) throw new Error("the connection has been closed");
    const answer = this.exchange(text);
    const inTime = await succeedsWithin(patienceMs, Promise.allSettled([answer]));
    try {
      if (!inTime) throw new Error(`no answer came within ${patienceMs / 1000} s`);
      return await answer;
    } catch (error) {
      this.hangUp();
      throw error;
    }
  }

  private async exchange(text: string): Promise<RawRow> {
    let client = this.client;
    if (!client) {
      client = this.client = new Client({
        connectionString: this.url.forDriver,
        application_name: "relata probe",
      });
      client.on("error", () => {
        if (this.client === client) this.hangUp();
      });
      await client.connect();
    }
    // A script gives a list of results.
    const results = [await client.query<RawRow>({ text, rowMode: "array" })].flat();
    return results[results.length - 1].rows[0];
  }

  private hangUp(): void {
    this.client?.connection.stream.destroy();
    this.client = undefined;
  }
}
