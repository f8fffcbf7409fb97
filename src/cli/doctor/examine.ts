/** Looks at one backend, and times it. */
import { searchForBlas } from '../../../kernels/float64/blas/installed.js';
import { float64Device } from '../../../kernels/float64/device.js';
import { addressSpace, coreCount, packageFile } from '../../../kernels/host.js';
import { tensorFlowDevice } from '../../../kernels/tensorflow/connect.js';
import { findAdapter, webGpuDevice } from '../../../kernels/webgpu/connect.js';
import { MOST_WORK_IN_SOFTWARE, runOn } from '../../doctor/gpu-against-cpu.js';
import { createModel, type BackendName } from '../../index.js';
import { denseModel, proposalsOf } from '../../library/test-model.js';
import { faultOf } from '../../model/compiled/self-test.js';
import type { Finding, Message } from './findings.js';
import { installCommands } from './system.js';

/** Sizes and batches, from the least work to the most, as the time may run out. */
const CELLS = [
  [64, 1],
  [64, 64],
  [256, 1],
  [256, 16],
  [1024, 1],
  [1024, 4],
];

const WAIT_FOR_WORKER_MS = 4000;

/** Workers start only once there is work for them. */
async function startsWorker(): Promise<boolean> {
  const { workers } = float64Device().backend.pool;
  const hasWorker = (): boolean => [...workers].some(({ isReady }) => isReady);
  const model = await createModel(denseModel(64), { backend: 'float64' });
  const end = performance.now() + WAIT_FOR_WORKER_MS;
  while (!hasWorker() && performance.now() < end) await model.marginal(proposalsOf(64));
  model.dispose();
  return hasWorker();
}

async function threads(): Promise<Finding> {
  const subject = 'threads';
  const cores = coreCount();
  if (cores === 1) return { subject, status: 'ok', text: 'One thread, as there is one core.' };
  if (await startsWorker())
    return { subject, status: 'ok', text: `A batch is shared among ${cores} threads.` };
  const limit = addressSpace().limit < Infinity ? ' Each needs about 12 GB of what `ulimit -v` allows.' : '';
  return { subject, status: 'absent', text: `No worker started, so one core of ${cores} is used.${limit}` };
}

function nativeBlas(): Finding {
  const subject = 'BLAS';
  const { blas, lacks, fault } = searchForBlas(float64Device().backend.heap);
  if (blas) {
    const details = { ...blas.paths, ...blas.openBlas };
    return { subject, status: 'ok', text: `${blas.name} agrees with our own routines.`, details };
  }
  const install = installCommands('blas');
  if (fault) return { subject, status: 'failed', text: `${fault} Install a newer build.`, install };
  const absent = (text: string, commands: string[] = []): Finding => ({
    subject,
    status: 'absent',
    text: `${text} Large dense models take two or three times as long without a BLAS.`,
    install: commands,
  });
  if (process.platform === 'win32') return absent('None is used on Windows.');
  if (lacks === 'address space') return absent('`ulimit -v` leaves no room for one.');
  if (lacks === 'koffi')
    return absent('The koffi package, which calls it, did not load.', ['npm install koffi']);
  return absent('OpenBLAS was not found.', install);
}

/** Each of these gives its findings, and returns the most work that the backend is to be timed on. */
type Examination = (tell: (finding: Finding) => void) => number | Promise<number>;

const float64: Examination = async (tell) => {
  tell({ subject: 'float64', status: 'ok', text: `${float64Device().description}.` });
  tell(await threads());
  tell(nativeBlas());
  return Infinity;
};

const webgpu: Examination = async (tell) => {
  const subject = 'WebGPU adapter';
  const drivers = installCommands('vulkan');
  if (!packageFile('webgpu')) {
    tell({
      subject,
      status: 'absent',
      text: 'Node needs the webgpu package.',
      install: ['npm install webgpu'],
    });
    return 0;
  }
  const adapter = await findAdapter();
  if (!adapter) {
    const text = "None was found. If there is a GPU, install its driver. NVIDIA's comes from NVIDIA.";
    tell({ subject, status: 'absent', text, install: drivers });
    return 0;
  }
  const device = await webGpuDevice();
  const { name, software, details } = adapter;
  if (software) {
    const text = `${name} is a software adapter. If there is a GPU, install its driver.`;
    tell({ subject, status: 'ok', text, install: drivers, details });
  } else {
    tell({ subject, status: 'ok', text: `${name}.`, details });
  }
  const fault = await faultOf(device);
  if (fault) {
    const text = `It failed: ${fault}. A newer driver may mend that.`;
    tell({ subject: 'WebGPU self-test', status: 'failed', text });
    return 0;
  }
  tell({ subject: 'WebGPU self-test', status: 'ok', text: 'It passed, on kernels with known answers.' });
  return software ? MOST_WORK_IN_SOFTWARE : Infinity;
};

const tensorflow: Examination = (tell) => {
  const subject = 'tfjs-node';
  if (!packageFile('@tensorflow/tfjs-node')) {
    const text = 'Only the tensorflow backend needs it.';
    tell({ subject, status: 'absent', text, install: ['npm install @tensorflow/tfjs-node'] });
    return 0;
  }
  tell({ subject, status: 'ok', text: `${tensorFlowDevice().description}.` });
  return Infinity;
};

export async function examine(backend: BackendName, tell: (message: Message) => void): Promise<void> {
  const mostWork = await { float64, webgpu, tensorflow }[backend](tell);
  for (const [n, batch] of CELLS) {
    const run = batch * n ** 3 <= mostWork ? await runOn(backend, n, batch) : undefined;
    if (run) tell({ n, batch, run });
  }
}
