/** Each suite opens its own device, whose self-test would take seconds to compile. The suites that test it undo this. */
jest.mock('../../src/model/compiled/self-test.js', () => ({ faultOf: jest.fn() }));
