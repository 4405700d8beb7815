// Prisma on its pg adapter. The junction is a model of its own, since `connect` and `set` read every track first.
import { PrismaPg } from "@prisma/adapter-pg";
import { PrismaClient } from "./generated/client";
import { difference, type Connect } from "./store";

const BY_ID = { id: "asc" } as const;

export const connect: Connect = (pool) => {
  const names = new Map<string, string>();
  const nameOf = ({ sql }: { sql: string }): string => {
    if (!names.has(sql)) names.set(sql, `statement ${names.size}`);
    return String(names.get(sql));
  };
  const prisma = new PrismaClient({ adapter: new PrismaPg(pool, { statementNameGenerator: nameOf }) });

  return {
    async appendTracks(playlistId, trackIds) {
      const owner = await prisma.playlist.findUniqueOrThrow({ where: { id: playlistId } });
      const data = trackIds.map((trackId) => ({ playlistId, trackId }));
      await prisma.link.createMany({ data, skipDuplicates: true });
      return owner;
    },
    async removeTracks(playlistId, trackIds) {
      const owner = await prisma.playlist.findUniqueOrThrow({ where: { id: playlistId } });
      await prisma.link.deleteMany({ where: { playlistId, trackId: { in: trackIds } } });
      return owner;
    },
    replaceTracks: (playlistId, trackIds) =>
      prisma.$transaction(async ({ playlist, link }) => {
        const owner = await playlist.findUniqueOrThrow({ where: { id: playlistId } });
        const stored = await link.findMany({ select: { trackId: true }, where: { playlistId } });
        const storedIds = stored.map(({ trackId }) => trackId);
        const { added, removed } = difference(storedIds, trackIds);
        await link.deleteMany({ where: { playlistId, trackId: { in: removed } } });
        await link.createMany({ data: added.map((trackId) => ({ playlistId, trackId })) });
        return owner;
      }),
    async replaceLines(invoiceId, given) {
      const results = await prisma.$transaction([
        prisma.invoice.findUniqueOrThrow({ where: { id: invoiceId } }),
        prisma.line.deleteMany({ where: { invoiceId } }),
        prisma.line.createManyAndReturn({
          data: given.map((line) => ({ ...line, invoiceId })),
          omit: { id: true, invoiceId: true },
        }),
      ]);
      return { id: invoiceId, lines: results[2] };
    },
    trackCount: (playlistId) => prisma.link.count({ where: { playlistId } }),
    artists: (first) =>
      prisma.artist.findMany({
        relationLoadStrategy: "join",
        take: first,
        orderBy: BY_ID,
        include: {
          albums: {
            omit: { artistId: true },
            orderBy: BY_ID,
            include: {
              tracks: { omit: { albumId: true, genreId: true }, orderBy: BY_ID, include: { genre: true } },
            },
          },
        },
      }),
  };
};
