import { refuseTakenName } from '../../packages/cli/dist/project/taken-names';
import { namesOf } from '../../packages/cli/dist/templates/classes';

it.each([
  ['service', 'Admin', /built-in processor/],
  ['proc', 'inj', /built-in processor/],
  ['adaptor', 'StubParotAdaptor', /built-in adaptor/],
  ['record-processor', 'split-text', /built-in record processor/],
  ['service', 'ShutdownTimeout', /top-level key/],
])('generates no %s named %s', async (kind, name, reason) => {
  await expect(refuseTakenName(kind, namesOf(name))).rejects.toThrow(reason);
});
