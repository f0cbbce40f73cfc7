import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const SCHEMA = `<schema xmlns="http://www.w3.org/2001/XMLSchema">
  <element name="n" type="int"/>
  <element name="pan"><simpleType><restriction base="string"><pattern value="\\d{4}"/></restriction></simpleType></element>
  <element name="kind"><simpleType><restriction base="string"><enumeration value="a"/></restriction></simpleType></element>
  <element name="fixed" type="string" fixed="a"/>
</schema>`;

// libxml2-wasm is an ES module, which jest cannot load, so this runs the built package.
const SCRIPT = `
  const { openCodec } = require('./codec');
  const settings = (schema) => Object.assign(new (require('./format-settings').FormatSettings)(), { schema });
  const [schema, ...bodies] = process.argv.slice(1);
  (async () => {
    const codec = await openCodec(settings(schema));
    for (const body of bodies) {
      try { codec.parse({ attributes: {}, body }); console.log('fits'); } catch (error) { console.log(JSON.stringify(error.message)); }
    }
    codec.close();
    await openCodec(settings(schema + '.gone')).catch((error) => console.log(error.message));
  })();`;

it('validates against a schema, and quotes no value', () => {
  const folder = mkdtempSync(join(tmpdir(), 'prosa-xsd-'));
  try {
    writeFileSync(join(folder, 'a.xsd'), SCHEMA);
    const wrong = ['n', 'pan', 'kind', 'fixed'].flatMap((name) => [
      `<${name}>secret</${name}>`,
      `<${name}>it' is\nsecret</${name}>`,
    ]);
    const output = execFileSync(process.execPath, ['-e', SCRIPT, join(folder, 'a.xsd'), '<n>1</n>', ...wrong], {
      cwd: join(__dirname, '../../dist/formats'),
      encoding: 'utf8',
    });
    expect(output.trim().split('\n')).toEqual([
      'fits',
      ...wrong.map(() => expect.stringMatching(/does not fit .* at line 1/)),
      expect.stringContaining('Cannot use the schema'),
    ]);
    expect(output).not.toContain('secret');
  } finally {
    rmSync(folder, { recursive: true });
  }
});
