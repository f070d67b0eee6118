import { onTestFinished } from 'vitest';
import { freePort, isListening, launch, pythonProgram, waitFor } from './software.js';

export const motoProgram = () => pythonProgram('moto[s3]==5.1.* flask flask-cors', 'moto_server');

/** Starts moto, an imitation of AWS, and gives its address. */
export async function startMoto(workspace) {
  const port = await freePort();
  const moto = launch(motoProgram(), ['-H', '127.0.0.1', '-p', String(port)], workspace.path('moto.log'));
  onTestFinished(() => moto.stop());
  await waitFor('moto', () => isListening(port));
  return `http://127.0.0.1:${port}`;
}
