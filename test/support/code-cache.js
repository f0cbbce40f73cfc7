// The tests start some thousand processes and workers, and each would find, read and compile the same thousand files.
// Preloaded, this gives them what one warm-up has recorded. The packaging tests run without it.
const { openSync, readFileSync, readSync, writeFileSync } = require('node:fs');
const Module = require('node:module');
const { dirname, join } = require('node:path');
const { Script } = require('node:vm');

const [indexFile, codeFile] = ['json', 'bin'].map((ending) => join(__dirname, `../dist/code-cache.${ending}`));
const libraries = ['node_modules', 'packages'].map((folder) => join(__dirname, '../..', folder));
const isLibrary = (path) => libraries.some((folder) => path?.startsWith(folder));
const records = process.env.RECORD_CODE_CACHE !== undefined;
const { paths, places } = records ? { paths: {}, places: {} } : JSON.parse(readFileSync(indexFile, 'utf8'));
const scripts = new Map();
const descriptor = records ? undefined : openSync(codeFile);

function recalled(filename) {
  if (!(filename in places)) return [];
  const [start, sourceSize, codeSize] = places[filename];
  const bytes = Buffer.allocUnsafe(sourceSize + codeSize);
  readSync(descriptor, bytes, 0, bytes.length, start);
  return [bytes.subarray(codeSize), bytes.subarray(0, codeSize)];
}

const resolve = Module._resolveFilename;
Module._resolveFilename = function (request, parent, isMain, options) {
  const path =
    (options === undefined && paths[parent?.path]?.[request]) || resolve.call(this, request, parent, isMain, options);
  if (records && options === undefined && isLibrary(parent?.path)) (paths[parent.path] ??= {})[request] = path;
  return path;
};

const load = Module._extensions['.js'];
Module._extensions['.js'] = (module, filename) => {
  const [source, code] = records && isLibrary(filename) ? [readFileSync(filename)] : recalled(filename);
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
    let end = 0;
    const parts = [...scripts].flatMap(([path, { source, script }]) => {
      const code = script.createCachedData();
      places[path] = [end, source.length, code.length];
      end += source.length + code.length;
      return [code, source];
    });
    writeFileSync(codeFile, Buffer.concat(parts));
    writeFileSync(indexFile, JSON.stringify({ paths, places }));
  });
