// The tests start some thousand processes and workers, and each would find, read and compile the same thousand files.
// Preloaded, this gives them what one warm-up has recorded. The packaging tests run without it.
const { readFileSync, writeFileSync } = require('node:fs');
const Module = require('node:module');
const { dirname, join } = require('node:path');
const { deserialize, serialize } = require('node:v8');
const { Script } = require('node:vm');

const file = join(__dirname, '../dist/code-cache.bin');
const libraries = ['node_modules', 'packages'].map((folder) => join(__dirname, '../..', folder));
const isLibrary = (path) => libraries.some((folder) => path?.startsWith(folder));
const records = process.env.RECORD_CODE_CACHE !== undefined;
const { paths, modules } = records ? { paths: new Map(), modules: new Map() } : deserialize(readFileSync(file));
const scripts = new Map();

const resolve = Module._resolveFilename;
Module._resolveFilename = function (request, parent, isMain, options) {
  const key = `${parent?.path} ${request}`;
  const path = (options === undefined && paths.get(key)) || resolve.call(this, request, parent, isMain, options);
  if (records && options === undefined && isLibrary(parent?.path)) paths.set(key, path);
  return path;
};

const load = Module._extensions['.js'];
Module._extensions['.js'] = (module, filename) => {
  const { source = records && isLibrary(filename) && readFileSync(filename), code } = modules.get(filename) ?? {};
  // A script can import nothing.
  if (!source || (records && /^#!|\bimport\(|^(import|export) /m.test(source))) return load(module, filename);
  const script = new Script(Module.wrap(source.toString()), { filename, cachedData: code });
  if (records) scripts.set(filename, { source, script });
  const require = Object.assign((id) => module.require(id), {
    resolve: (request, options) => Module._resolveFilename(request, module, false, options),
    cache: Module._cache,
  });
  return script.runInThisContext().call(module.exports, module.exports, require, module, filename, dirname(filename));
};

// At the end, the code of the functions that have run is there too.
if (records)
  process.on('exit', () => {
    for (const [path, { source, script }] of scripts) modules.set(path, { source, code: script.createCachedData() });
    writeFileSync(file, serialize({ paths, modules }));
  });
