import { execFileSync } from 'node:child_process';

function run(program: string, ...flags: string[]): string {
  return execFileSync(process.execPath, [...flags, '-e', program], { cwd: __dirname, encoding: 'utf8' }).trim();
}

const roundTrip = `
  const { Tag, contractOf } = require('@prosa/tvf');
  class Note {}
  Tag(1, { type: 'string' })(Note.prototype, 'text');
  const contract = contractOf(Note);
  const { text } = contract.decode(contract.encode({ text: 'hello' }));`;

describe('@prosa/tvf in a fresh process', () => {
  it('loads reflect-metadata, and not class-validator while no class has a rule', () => {
    const loaded = `Object.keys(require.cache).some((file) => file.includes('class-validator'))`;
    expect(run(`${roundTrip} console.log(typeof Reflect.getMetadata + ' ' + ${loaded})`)).toBe('function false');
  });

  it('maps contracts where generating code is forbidden', () => {
    expect(run(`${roundTrip} console.log(text)`, '--disallow-code-generation-from-strings')).toBe('hello');
  });
});
