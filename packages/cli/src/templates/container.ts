/** A deployment's configuration stays out of the image, since it may hold secrets. */
export const IGNORED_BY_CONTAINERS = [
  'node_modules',
  'dist',
  '.git',
  '.env*',
  'config.*',
  'prosa.yml',
  '*.deb',
  '*.rpm',
  '',
].join('\n');

export function containerFile(image: string): string {
  return `FROM ${image} AS build
WORKDIR /app
COPY package.json package-lock.json ./
COPY vendor vendor
RUN npm ci --include=dev --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --no-audit --no-fund && rm -rf src vendor

FROM ${image}
ENV NODE_ENV=production PROSA_DATA_DIR=/var/lib/prosa
RUN mkdir -p /etc/prosa /var/lib/prosa && chown 1000:1000 /var/lib/prosa
WORKDIR /app
COPY --from=build /app .
USER 1000:1000
VOLUME /var/lib/prosa
# No shell and no npm stand in between, so the application gets SIGTERM and drains.
ENTRYPOINT ["node", "dist/main.js"]
# Mount the configuration's files in this folder.
CMD ["-c", "/etc/prosa"]
`;
}
