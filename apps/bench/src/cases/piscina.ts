import { join } from 'node:path';
import { Piscina } from 'piscina';
import { type Payment, paymentSubject, type Subject } from '../subject';

export function piscina(name: 'echo' | 'hash', threads: number): Subject<Payment> {
  const filename = join(__dirname, 'piscina-worker.js');
  const pool = new Piscina<Payment, Payment>({
    filename,
    name,
    minThreads: threads,
    maxThreads: threads,
    concurrentTasksPerWorker: 100,
  });
  return paymentSubject(
    (message) => pool.run(message),
    () => pool.destroy(),
  );
}
