import { Agent, request as httpRequest } from "node:http";

const TIMEOUT_MS = 120_000;

export interface GraphQLRequest {
  readonly query: string;
  readonly variables?: object;
}

export interface GraphQLResponse<Data = unknown> {
  readonly data?: Data | null;
  readonly errors?: readonly {
    readonly message: string;
    readonly path?: readonly unknown[];
    readonly extensions?: { readonly code?: string };
  }[];
  readonly extensions?: { readonly revision?: string };
}

export interface Answer<Data = unknown> {
  readonly response: GraphQLResponse<Data>;
  /** From the first byte sent to the last received: the client's own JSON work is left out. */
  readonly ms: number;
}

/** Uses `node:http` with kept connections: `fetch` costs several times the CPU, which the servers share. */
export class GraphQLClient {
  // Idle connections are dropped here first, so that a request never meets one that the server is closing.
  private readonly agent = new Agent({ keepAlive: true, timeout: 2000 });

  constructor(private readonly port: number) {}

  async send<Data>(request: GraphQLRequest, headers: Record<string, string> = {}): Promise<Answer<Data>> {
    const body = Buffer.from(JSON.stringify(request));
    const start = performance.now();
    const chunks = await this.post(body, headers);
    const ms = performance.now() - start;
    return { response: JSON.parse(Buffer.concat(chunks).toString()) as GraphQLResponse<Data>, ms };
  }

  /** The data of a request that must succeed. */
  async data<Data>(request: GraphQLRequest): Promise<Data> {
    const { data, errors } = (await this.send<Data>(request)).response;
    if (errors || !data) throw new Error(`A request failed: ${JSON.stringify(errors)}`);
    return data;
  }

  close(): void {
    this.agent.destroy();
  }

  private post(body: Buffer, headers: Record<string, string>): Promise<Buffer[]> {
    return new Promise((resolve, reject) => {
      const outgoing = httpRequest({
        agent: this.agent,
        host: "127.0.0.1",
        port: this.port,
        path: "/graphql",
        method: "POST",
        timeout: TIMEOUT_MS,
        headers: { "content-type": "application/json", "content-length": body.length, ...headers },
      });
      outgoing.on("response", (incoming) => {
        const chunks: Buffer[] = [];
        incoming.on("data", (chunk: Buffer) => chunks.push(chunk));
        incoming.on("end", () => resolve(chunks));
        incoming.on("error", reject);
      });
      outgoing.on("timeout", () => outgoing.destroy(new Error(`No answer in ${TIMEOUT_MS} ms.`)));
      outgoing.on("error", reject);
      outgoing.end(body);
    });
  }
}
