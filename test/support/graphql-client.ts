type Request = [query: string, variables?: object, headers?: Record<string, string>];

/** Talks to the server whose origin `baseUrl` gives. It is asked for each request, so it may come later. */
export function graphqlClient(baseUrl: () => string) {
  const post = (...[query, variables, headers]: Request) =>
    fetch(new URL("/graphql", baseUrl()), {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify({ query, variables }),
    });

  // JSON.parse, because `response.json()` makes objects of another realm, which toStrictEqual rejects.
  const send = async (...request: Request): Promise<any> => JSON.parse(await (await post(...request)).text());

  return {
    /** The HTTP response. */
    post,
    /** The whole body. */
    send,
    /** The data of a request that must succeed. */
    async ok(...request: Request) {
      const { data, errors } = await send(...request);
      expect(errors).toBeUndefined();
      return data;
    },
    /** The first error of a request that must fail with `code`, and with no data. */
    async fails(code: string, ...request: Request) {
      const response = await send(...request);
      if (response.errors?.[0].extensions?.code !== code) {
        throw new Error(`Expected ${code}, but got ${JSON.stringify(response).slice(0, 2000)}`);
      }
      expect(response.data ?? null).toBeNull();
      return response.errors[0];
    },
  };
}
