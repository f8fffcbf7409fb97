import { workgroupsOf } from '../../kernels/webgpu/dispatches.js';
import { sourceOf } from '../../kernels/webgpu/shader.js';
import { faultOf } from '../../src/model/compiled/self-test.js';
import { openDevice } from '../support/backend.js';
import { withShaders } from '../support/gpu-faults.js';
import { BASE, build } from '../support/models.js';

jest.unmock('../../src/model/compiled/self-test.js');
jest.mock('../../kernels/webgpu/shader.js', () => {
  const actual = jest.requireActual('../../kernels/webgpu/shader.js');
  return { ...actual, sourceOf: jest.fn(actual.sourceOf) };
});

test('the self-test has kernels that span workgroups, and several chains in a dispatch', async () => {
  expect(await faultOf(await openDevice())).toBeUndefined();
  const chains = sourceOf.mock.calls.map(([dispatch]) => dispatch.chains);
  expect(chains.length).toBeGreaterThan(1);
  expect(Math.max(...chains.map(({ length }) => length))).toBeGreaterThan(1);
  expect(chains.flat().filter((chain) => workgroupsOf(chain) > 1).length).toBeGreaterThan(1);
});

test.each([
  ["runs only a chain's first workgroup", /let first = \(workgroup - .*?;/g, 'let first = 0;'],
  ["runs only a dispatch's first chain", /if \(workgroup < table\[\d+\]\.x\)/g, 'if (workgroup >= 0)'],
])('it catches a driver that %s', (_, pattern, replacement) =>
  withShaders(
    (code) => code.replace(pattern, replacement),
    async () => expect(await faultOf(await openDevice())).toMatch(/gave .* in place of/),
  ),
);

test('an adapter that gets known answers wrong is refused', () =>
  withShaders(
    (code) => code.replaceAll('let root = sqrt(', 'let root = 1.01 * sqrt('),
    () =>
      expect(build(BASE)).rejects.toThrow(
        /failed a test with known answers.* gave .* in place of .*'float64'/,
      ),
  ));
