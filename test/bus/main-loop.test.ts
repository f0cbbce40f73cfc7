import { describeBus } from './behaviour';

describeBus({ name: 'on the main loop', section: {} });
