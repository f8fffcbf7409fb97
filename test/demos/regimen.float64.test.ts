/** What the pharmacokinetics demo takes as a regimen. */
import { readRegimen, recordsOf } from '../../demos/kinetics/regimen.js';

const TYPED = { dose: '200', interval: ' 7.5 ', doses: '3', loading: '', weight: '70' };

test.each([
  ['dose', '', '"Dose (mg)" must be a number from 1 to 5000, but is empty.'],
  ['dose', '200 mg', '"Dose (mg)" must be a number from 1 to 5000, but is "200 mg".'],
  ['interval', '0', '"Interval (h)" must be a number from 1 to 72, but is "0".'],
  ['doses', '2.5', '"Number of doses" must be a whole number from 1 to 30, but is "2.5".'],
  ['loading', '-1', '"Loading dose (mg)" must be a number from 1 to 5000, or empty for none, but is "-1".'],
  ['weight', '151', '"Weight (kg)" must be a number from 30 to 150, but is "151".'],
])('a %s of "%s" is refused', (name, text, message) => {
  expect(() => readRegimen({ ...TYPED, [name]: text })).toThrow(message);
});

test.each([
  ['', [200, 200, 200]],
  ['400', [400, 200, 200]],
])('with a loading dose of "%s", the doses are %j', (loading, amounts) => {
  const doses = recordsOf(readRegimen({ ...TYPED, loading })).filter(({ amt }) => amt > 0);
  expect(doses.map(({ amt }) => amt)).toEqual(amounts);
  expect(doses.map(({ time }) => time)).toEqual([0, 7.5, 15]);
});
