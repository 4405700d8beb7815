import { isDeepStrictEqual } from "node:util";
import type { Request } from "express";
import type { Claims } from "../../api/hooks";
import { RelataError } from "../../errors/errors";
import { untilAborted } from "../../execution/subscriptions/subscriber";
import type { Authenticator } from "../auth/authentication";
import type { AuthConfig } from "../config";

const ASK_AGAIN_MS = 60_000;

interface Listener {
  /** The claims are others now. */
  changed(): void;
  /** The caller is no longer admitted. */
  refused(error: unknown): void;
}

/** Keeps the claims of a lasting connection current. A token's end with its `exp`; `authenticate` is asked again. */
export class Credentials {
  private timer: NodeJS.Timeout | undefined;
  private isDropped = false;

  constructor(
    public claims: Claims,
    private readonly request: Request,
    private readonly auth: { readonly config: AuthConfig | undefined; readonly authenticate: Authenticator },
    private readonly listener: Listener,
  ) {
    this.schedule();
  }

  drop(): void {
    this.isDropped = true;
    clearTimeout(this.timer);
  }

  private get msLeft(): number {
    const { exp } = this.claims;
    return typeof exp === "number" ? exp * 1000 - Date.now() : Infinity;
  }

  private schedule(): void {
    if (!this.auth.config?.authenticate && this.msLeft === Infinity) return;
    const check = (): void => {
      this.check().catch((error: unknown) => this.listener.refused(error));
    };
    this.timer = setTimeout(check, Math.max(0, Math.min(this.msLeft, ASK_AGAIN_MS)));
  }

  private async check(): Promise<void> {
    const claims = this.auth.config?.authenticate ? await this.askAgain() : this.claims;
    if (this.isDropped) return;
    if (!isDeepStrictEqual(claims, this.claims)) {
      this.claims = claims;
      this.listener.changed();
    }
    if (this.msLeft <= 0) {
      throw new RelataError("UNAUTHENTICATED", "The token has expired. Subscribe again with a new one.");
    }
    this.schedule();
  }

  /** Silence must not keep a caller admitted. */
  private async askAgain(): Promise<Claims> {
    const asked = (async () => this.auth.authenticate(this.request))();
    const claims = await untilAborted(asked, AbortSignal.timeout(ASK_AGAIN_MS / 2));
    if (claims) return claims;
    throw new RelataError("UNAVAILABLE", "The credentials could not be checked in time. Subscribe again.");
  }
}
