// Compares each library's built API with its report in etc/. With --write, rewrites the reports.
const { mkdirSync } = require('node:fs');
const { join } = require('node:path');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const { readJson, root, workspaces } = require('./workspaces');

const write = process.argv.includes('--write');
const configFile = join(root, 'api-extractor.json');

for (const folder of workspaces()) {
  const manifestFile = join(folder, 'package.json');
  const { name, types } = /** @type {{ name: string, types?: string }} */ (readJson(manifestFile));
  if (types === undefined) continue;

  if (write) mkdirSync(join(folder, 'etc'), { recursive: true });
  const config = ExtractorConfig.prepare({
    configObject: { ...ExtractorConfig.loadFile(configFile), projectFolder: folder },
    configObjectFullPath: configFile,
    packageJsonFullPath: manifestFile,
  });
  const { succeeded, apiReportChanged } = Extractor.invoke(config, {
    localBuild: write,
    printApiReportDiff: !write,
    messageCallback: (message) => {
      // Its advice for a changed report names a workflow that this repository does not have.
      if (/^console-(preamble|api-report-not-copied)$/.test(message.messageId)) message.handled = true;
    },
  });
  if (apiReportChanged && !write) {
    console.error(`The API of ${name} differs from its report. If that is meant, run \`npm run api\` and commit.`);
  }
  if (!succeeded) process.exitCode = 1;
}
