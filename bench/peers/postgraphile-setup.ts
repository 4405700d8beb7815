// Must run before PostGraphile is loaded.

process.env.GRAPHILE_ENV = "production";

// PostGraphile counts on this function of Node.js 22, and every contender is to run on one version.
if (!("withResolvers" in Promise)) {
  Object.assign(Promise, {
    withResolvers(): object {
      let settlers = {};
      const promise = new Promise((resolve, reject) => (settlers = { resolve, reject }));
      return { promise, ...settlers };
    },
  });
}
