// Measures one subject in this process, and prints the result as JSON. Arguments: the subject, in flight, milliseconds.
import { type SubjectName, SUBJECTS } from './cases';
import { drive } from './drive';

async function main(name: SubjectName, inFlight: number, ms: number): Promise<void> {
  const subject = await SUBJECTS[name]();
  await drive(subject, inFlight, ms);
  console.log(JSON.stringify(await drive(subject, inFlight, ms)));
  await subject.close();
}

void main(process.argv[2] as SubjectName, Number(process.argv[3]), Number(process.argv[4]));
