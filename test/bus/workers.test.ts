import { fixture } from '../support/programs';
import { describeBus } from './behaviour';

describeBus({ name: 'in workers', section: { threads: 1 }, moduleFile: fixture('puppet.js') });
