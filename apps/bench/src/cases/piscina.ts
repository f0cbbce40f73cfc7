import { join } from 'node:path';
import { Piscina } from 'piscina';
import { type Payment, paymentSubject, type Subject } from '../subject';

export function piscina(): Subject<Payment> {
  const filename = join(__dirname, 'piscina-worker.js');
  const pool = new Piscina<Payment, Payment>({
    filename,
    name: 'echo',
    minThreads: 1,
    maxThreads: 1,
    concurrentTasksPerWorker: 100,
  });
  return paymentSubject(
    (message) => pool.run(message),
    () => pool.destroy(),
  );
}
