/** The server that the benchmark has started, in the processes that it measures. */
export function natsUrl(): string {
  const url = process.env.BENCH_NATS_URL;
  if (url === undefined) throw new Error('Run this through npm run bench, which starts the server');
  return url;
}
